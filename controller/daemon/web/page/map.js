// The map. Names only ever reach it through .text(), so they stay text.

import { machinesOf, percent } from "./format.js";
import { fitProjection, fittingLabels, nextTowards, night, spread } from "./geography.js";
import { paintFlows, paintSites, poolSides } from "./sites.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const LONGEST_LABEL = 22;
const CLOSE_UP = 6;
// With more routers than this in view, what sleeps is left out and only hubs are named.
const MOST_IN_DETAIL = 60;
const NAMED_HUBS = 16;
const BOLD_LINKS = 40;

export function cssColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

export function createMap(network, atlas, onSelect) {
  const svg = d3.select("#map");
  const colour = d3.piecewise(d3.interpolateLab, ["--brown", "--sand", "--green"].map(cssColour));
  const shapes = new Map([
    ...network.clients.map((name) => [name, d3.symbolTriangle]),
    ...network.servers.map(({ name }) => [name, d3.symbolSquare]),
  ]);
  const names = network.routers.map((router) => router.name);
  const cities = d3.group(network.routers, (router) => router.site);
  const crowded = new Set([...cities.keys()].filter((site) => cities.get(site).length > 1));
  const loadColour = d3.interpolateLab(cssColour("--idle"), cssColour("--busy"));
  const linkView = d3.select("#link-view").property("hidden", !network.capacities_mbit_s).select("select");
  linkView.property("value", network.capacities_mbit_s && !network.has_supply ? "utilisation" : "traffic").on("change", paint);
  const earth = svg.append("g").attr("display", network.on_globe ? null : "none");
  if (!network.on_globe && !network.has_map) d3.select("#legend li:has(.night)").remove();
  const land = earth.append("path").attr("class", "land");
  const shade = earth.append("path").attr("class", "night");
  const links = svg.append("g").selectAll("line").data(network.links).join("line").attr("class", "link");
  links.append("title");
  svg.append("marker").attr("id", "arrow").attr("viewBox", "0 -4 8 8").attr("refX", 3).attr("orient", "auto")
    .attr("markerUnits", "userSpaceOnUse").attr("markerWidth", 9).attr("markerHeight", 9)
    .append("path").attr("d", "M0-4 8 0 0 4z");
  const flows = svg.append("g");
  const route = svg.append("path").attr("class", "route");
  const routers = svg.append("g").selectAll("g").data(names).join("g").attr("class", "router");
  routers.append("circle").attr("class", "ring");
  routers.append("path").attr("class", "body");
  routers.append("circle").attr("class", "cache");
  routers.append("title");
  routers.on("click", (_, name) => onSelect(name));
  const sites = svg.append("g");
  const labels = svg.append("g");
  const degrees = d3.rollup(network.links.flat(), (ends) => ends.length, (index) => index);

  let projection, offsets, points, radius, sides, width, view = d3.zoomIdentity;
  let shown = { state: null, selected: "", path: [] };

  const isCrowded = () => names.length / view.k ** 2 > MOST_IN_DETAIL;
  const poolAt = (name) => shown.state.pools.find((pool) => pool.name === name && pool.size);
  const reachOf = (name) => (poolAt(name) ? sides.get(name) / 2 : radius);
  const homes = () => network.routers.map(({ longitude, latitude }) => view.apply(projection([longitude, latitude])));

  function resize() {
    const box = svg.node().getBoundingClientRect();
    width = box.width;
    projection = fitProjection(network.routers, width, box.height, Math.max(34, width / 22));
    land.attr("d", d3.geoPath(projection)(topojson.feature(atlas, atlas.objects.countries)));
    rearrange();
  }

  function rearrange() {
    const box = svg.node().getBoundingClientRect();
    const room = Math.sqrt((box.width * box.height * view.k) / names.length);
    radius = Math.max(2, Math.min(8, room / (network.has_map ? 10 : 16)));
    // With no map there are no links to keep true, and most sites are pools, which need more room.
    offsets = spread(homes(), radius * (network.has_map ? 1.25 : 3.4));
    routers.select(".cache").attr("r", radius / 3.6);
    // Small marks would drown in their own outlines, and under many links.
    svg.style("--outline", radius / 10).style("--link-opacity", Math.min(0.55, radius / 11));
    routers.select(".body").attr("d", (name) => d3.symbol(shapes.get(name), Math.PI * radius ** 2)());
    move();
  }

  function move() {
    points = homes().map(([x, y], index) => [x + offsets[index][0], y + offsets[index][1]]);
    earth.attr("transform", view);
    routers.attr("transform", (_, index) => `translate(${points[index]})`);
    links
      .attr("x1", ([a]) => points[a][0]).attr("y1", ([a]) => points[a][1])
      .attr("x2", ([, b]) => points[b][0]).attr("y2", ([, b]) => points[b][1]);
    paint();
  }

  function paint() {
    const { state, selected, path } = shown;
    if (!state) return;
    sides = poolSides(state.pools, radius, width);
    shade.attr("d", d3.geoPath(projection)(night(state.replay)));
    paintLinks();
    route.attr("d", d3.line()(path.map((name) => points[names.indexOf(name)])));
    routers.each(function (name, index) {
      const now = state.routers[index];
      const router = d3.select(this).classed("asleep", !now.awake).classed("selected", name === selected);
      router.classed("faulty", !now.reporting || !now.connected);
      router.select(".ring").attr("r", (poolAt(name) ? 1.3 * reachOf(name) : radius) + 4);
      // A pool is drawn in its router's place, unless a fault must show.
      router.select(".body").attr("fill", colour(now.green_ratio)).attr("display", poolAt(name) && (state.steering || !router.classed("faulty")) ? "none" : null);
      router.select(".cache").attr("display", now.cache_chunks && !poolAt(name) ? null : "none");
      const status = state.steering ? poolAt(name) && machinesOf(poolAt(name), state.steering) : now.awake ? "awake" : "asleep";
      router.select("title").text(`${name}: ${percent(now.green_ratio)} green${status ? `, ${status}` : ""}`);
    });
    svg.classed("crowded", isCrowded());
    // Many clients with many servers each would be a second hairball.
    const drawn = state.flows.length > MOST_IN_DETAIL ? state.flows.filter((flow) => [flow.client, flow.server].includes(selected)) : state.flows;
    paintFlows(flows, drawn, (name) => points[names.indexOf(name)], reachOf, radius);
    // A meter has sun and wind together, so they are drawn as one bar.
    const supplyOf = (now) => (state.replay.began ? { solar_w: now.supply_w, wind_w: 0 } : {});
    const working = state.routers.map((now, index) => ({ ...network.routers[index], ...now, ...supplyOf(now), point: points[index], pool: poolAt(now.name), side: sides.get(now.name) }));
    paintSites(sites, working.filter((site) => site.connected), radius);
    paintLabels();
  }

  function paintLinks() {
    const { state, selected } = shown;
    const byLoad = !state.steering && linkView.property("value") === "utilisation";
    const amounts = state.links.map((link) => (byLoad ? link.utilisation / state.utilisation_limit : link.bytes_per_second));
    const thickness = d3.scaleSqrt([0, byLoad ? 1 : d3.max(amounts) || 1], [radius / 8, radius * 0.7]).clamp(true);
    // In a crowd, only the busiest links and those of the selected router stand out.
    const busy = new Set(d3.sort(amounts.keys(), (index) => -amounts[index]).slice(0, BOLD_LINKS));
    d3.select("body").classed("load", byLoad);
    links.each(function (ends, index) {
      const { powered, failed, members_on, utilisation } = state.links[index];
      const tint = amounts[index] > 1 ? cssColour("--fault") : loadColour(amounts[index]);
      const link = d3.select(this).classed("off", !powered).classed("failed", failed);
      link.classed("minor", !busy.has(index) && !ends.includes(names.indexOf(selected)));
      link.attr("stroke-width", failed ? 2 : thickness(amounts[index]));
      link.style("stroke", byLoad && powered && !failed ? tint : null);
      const facts = [
        failed ? "failed" : powered ? "on" : "asleep",
        network.members[index] > 1 && `${members_on} of ${network.members[index]} members`,
        powered && utilisation !== null && `${percent(utilisation)} used`,
      ];
      link.select("title").text(`${names[ends[0]]} to ${names[ends[1]]}: ${facts.filter(Boolean).join(", ")}`);
    });
  }

  function paintLabels() {
    const { state, selected, path } = shown;
    // With no map there are no hubs, so every name that fits is shown.
    const crowd = network.has_map && isCrowded();
    const rank = (name) => 8 * (name === selected) + 4 * path.includes(name) + (crowd ? 0 : 2 * Boolean(poolAt(name)) + shapes.has(name));
    // From afar, a city's routers share one label.
    const byCity = view.k < CLOSE_UP;
    const every = network.routers.map(({ name, site }, index) => {
      const text = byCity && name !== selected && crowded.has(site) ? site : name;
      const short = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL)}…` : text;
      return { index, rank: rank(name), always: name === selected, key: text, text: short };
    });
    const awake = every.filter((label) => state.routers[label.index].awake);
    const byLinks = d3.sort(awake, (label) => -degrees.get(label.index));
    const hubs = new Set([...new Set(byLinks.map((label) => label.key))].slice(0, NAMED_HUBS));
    const wanted = crowd ? [...every.filter((label) => label.rank), ...byLinks.filter((label) => hubs.has(label.key))] : every;
    // A hub's name may cover the small routers around it.
    const obstacles = crowd ? [] : names.keys();
    const reaches = names.map(reachOf);
    labels
      .selectAll("text")
      .data(fittingLabels(d3.sort(wanted, (label) => -label.rank), points, reaches, obstacles, width))
      .join("text")
      .attr("class", (label) => (state.routers[label.index].awake ? "name" : "name asleep"))
      .attr("x", (label) => label.x).attr("y", (label) => label.y)
      .text((label) => label.text);
  }

  const zoom = d3.zoom().scaleExtent([0.5, 200])
    // On a phone, one finger scrolls the page and two move the map.
    .filter((event) => !event.button && event.touches?.length !== 1)
    .on("zoom", (event) => { view = event.transform; move(); })
    .on("end", rearrange);
  const zoomBy = (factor) => {
    const centre = points[names.indexOf(shown.selected)];
    svg.call(zoom.scaleBy, factor, centre);
  };
  svg.call(zoom).on("keydown", (event) => {
    const from = names.indexOf(shown.selected);
    if (event.key in ARROWS) onSelect(names[from < 0 ? 0 : nextTowards(points, from, ARROWS[event.key])]);
    else if ("+=-".includes(event.key)) zoomBy(event.key === "-" ? 0.5 : 2);
    else if (event.key === "Escape") onSelect("");
    else return;
    event.preventDefault();
  });
  d3.select("#zoom-in").on("click", () => zoomBy(2));
  d3.select("#zoom-out").on("click", () => zoomBy(0.5));
  resize();
  new ResizeObserver(resize).observe(svg.node().parentNode);

  return (changes) => {
    shown = { ...shown, ...changes };
    paint();
  };
}

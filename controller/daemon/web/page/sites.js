// What stands at each site of the map, and the demand that flows to the pools.

import { compact } from "./format.js";

const POOL_RADII = 5.2;
// Below this radius, routers are too crowded for gauges. Pools keep theirs.
const LEAST_GAUGED_RADIUS = 5;

// Among unequal pools the largest grows by up to this, so that the small ones stay in sight.
const MOST_GROWTH = 1.6;
const LEAST_SIDE = 9;
// On a phone, a pool must not cover its neighbours.
const POOLS_ACROSS = 12;

// By name, the side of each pool's square with every machine on. Its area is the pool's size.
export function poolSides(pools, radius, mapWidth) {
  const sized = pools.filter((pool) => pool.size);
  const [largest, mean] = [d3.max, d3.mean].map((of) => of(sized, (pool) => pool.size));
  const wanted = Math.max(16, POOL_RADII * radius) * Math.min(MOST_GROWTH, Math.sqrt(largest / mean));
  const side = Math.min(wanted, mapWidth / POOLS_ACROSS);
  return new Map(sized.map(({ name, size }) => [name, Math.max(LEAST_SIDE, side * Math.sqrt(size / largest))]));
}

export function paintFlows(layer, flows, pointOf, reachOf, radius) {
  const width = d3.scaleLinear([0, d3.max(flows, (flow) => flow.requests) || 1], [0.6, Math.max(1.5, radius / 2)]);
  layer.selectAll("path").data(flows.filter((flow) => flow.client !== flow.server)).join("path")
    .attr("class", "flow")
    .attr("marker-end", "url(#arrow)")
    .attr("stroke-width", (flow) => width(flow.requests))
    .attr("d", (flow) => arc(pointOf(flow.client), pointOf(flow.server), reachOf(flow.server) + 5));
}

// Bent to one side, so that it is not taken for a link, and stopping `short` of its end.
function arc([x0, y0], [x1, y1], short) {
  const [bendX, bendY] = [(x0 + x1) / 2 + (y1 - y0) / 5, (y0 + y1) / 2 - (x1 - x0) / 5];
  const back = Math.min(1, short / Math.hypot(x1 - bendX, y1 - bendY)) || 0;
  return `M${x0},${y0}Q${bendX},${bendY} ${x1 + (bendX - x1) * back},${y1 + (bendY - y1) * back}`;
}

// Each site is a router's state with its `point`, its `full_draw_w`, and any `pool` with its `side`.
export function paintSites(layer, sites, radius) {
  const shown = sites.filter((site) => site.pool || radius >= LEAST_GAUGED_RADIUS);
  const pools = sites.filter((site) => site.pool);
  // The scale only ever widens, so that a bar which grows means more power.
  const watts = Math.max(layer.datum() ?? 0, ...pools.flatMap((site) => [site.full_draw_w, site.solar_w, site.wind_w]));
  const scale = { watts, joules: d3.max(pools, (site) => site.battery_j), height: d3.max(pools, (site) => site.side) };
  const groups = layer.datum(watts).selectAll("g").data(shown, (site) => site.name).join("g")
    .attr("class", (site) => (site.pool ? "site pool" : "site"))
    .attr("opacity", (site) => (site.awake ? 1 : 0.45))
    .attr("transform", (site) => `translate(${site.point})`);
  groups.selectAll("rect").data((site) => (site.pool ? [...squares(site), ...poolGauges(site, scale)] : routerGauges(site, radius))).join("rect")
    .each(function (shape) {
      for (const [name, value] of Object.entries(shape)) this.setAttribute(name, value);
    });
  groups.selectAll("text").data((site) => (site.pool ? [site] : [])).join("text")
    .attr("class", "count").attr("y", 4).text((site) => compact(site.pool.machines)).raise();
}

// A pool's area is its powered machines, and the brown part of it is what the grid gives.
function squares({ pool, side, brown_w, draw_w }) {
  const centred = (name, width) => ({ class: name, x: -width / 2, y: -width / 2, width, height: width });
  const on = side * Math.sqrt(Math.min(1, pool.machines / pool.size));
  const brown = draw_w ? (on * brown_w) / draw_w : 0;
  return [centred(pool.out ? "room out" : "room", side), centred("green", on), { ...centred("brown", on), height: brown }];
}

// Bars that stand to the right of a mark, on its lower edge. Each is a class, a place and a height.
function bars(half, width, wanted) {
  return wanted.map(([name, place, height]) => ({ class: name, x: half + 2 + place * (width + 1), y: half - height, width, height }));
}

const battery = ({ stored_j, battery_j }, height) => (battery_j ? [["cell", 2, height], ["charge", 2, (height * stored_j) / battery_j]] : []);

// All pools share one scale of watts and one of joules. A line across sun and wind marks the draw.
function poolGauges(site, { watts, joules, height }) {
  const tall = (power) => (height * power) / (watts || 1);
  const [sun, wind, ...cell] = bars(site.side / 2, 5, [
    ["sun", 0, tall(site.solar_w)],
    ["wind", 1, tall(site.wind_w)],
    ...battery(site, Math.max(6, (0.7 * height * site.battery_j) / joules)),
  ]);
  return [sun, wind, ...cell, { class: "need", x: sun.x - 1, y: site.side / 2 - tall(site.draw_w) - 0.75, width: 13, height: 1.5 }];
}

// Sun and wind reach full height at the router's full draw, and a battery when it is full.
function routerGauges(site, radius) {
  const tall = (power) => 2 * radius * Math.min(1, power / site.full_draw_w || 0);
  return bars(radius, 2.5, [["sun", 0, tall(site.solar_w)], ["wind", 1, tall(site.wind_w)], ...battery(site, 2 * radius)]);
}

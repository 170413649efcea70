// What stands at each site of the map, and the demand that flows to the pools.

const POOL_RADII = 5.2;
// Below this radius, routers are too crowded for gauges. Pools keep theirs.
const LEAST_GAUGED_RADIUS = 5;

// The side of a pool's square with every machine on.
export const poolSide = (radius) => Math.max(16, POOL_RADII * radius);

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

// Each site is a router's state with its `point`, its `full_draw_w` and any `pool`.
export function paintSites(layer, sites, radius) {
  const shown = sites.filter((site) => site.pool || radius >= LEAST_GAUGED_RADIUS);
  const groups = layer.selectAll("g").data(shown, (site) => site.name).join("g")
    .attr("class", (site) => (site.pool ? "site pool" : "site"))
    .attr("opacity", (site) => (site.awake ? 1 : 0.45))
    .attr("transform", (site) => `translate(${site.point})`);
  groups.selectAll("rect").data((site) => [...squares(site, radius), ...gauges(site, radius)]).join("rect")
    .each(function (shape) {
      for (const [name, value] of Object.entries(shape)) this.setAttribute(name, value);
    });
  groups.selectAll("text").data((site) => (site.pool ? [site.pool.machines] : [])).join("text")
    .attr("class", "count").attr("y", 4).text(String).raise();
}

// A pool's area is its powered machines, and the brown part of it is what the grid gives.
function squares({ pool, brown_w, draw_w }, radius) {
  if (!pool) return [];
  const centred = (name, side) => ({ class: name, x: -side / 2, y: -side / 2, width: side, height: side });
  const side = poolSide(radius) * Math.sqrt(Math.min(1, pool.machines / pool.size));
  const brown = draw_w ? (side * brown_w) / draw_w : 0;
  return [centred("room", poolSide(radius)), centred("green", side), { ...centred("brown", side), height: brown }];
}

// Sun and wind reach full height at the site's full draw, and a battery when it is full.
function gauges(site, radius) {
  const [half, width] = site.pool ? [poolSide(radius) / 2, 5] : [radius, 2.5];
  const bar = (name, place, share) => {
    const height = 2 * half * Math.min(1, share);
    return { class: name, x: half + 2 + place * (width + 1), y: half - height, width, height };
  };
  const supply = [bar("sun", 0, site.solar_w / site.full_draw_w), bar("wind", 1, site.wind_w / site.full_draw_w)];
  return site.battery_j ? [...supply, bar("cell", 2, 1), bar("charge", 2, site.stored_j / site.battery_j)] : supply;
}

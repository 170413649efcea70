// Where things go on the screen.

import { asDate } from "./format.js";

const LEAST_SPAN_DEGREES = 3;

export function fitProjection(routers, width, height, margin) {
  const points = routers.map((router) => [router.longitude, router.latitude]);
  const [x, y] = d3.geoCentroid({ type: "MultiPoint", coordinates: points });
  const centre = Number.isNaN(x) ? [0, 0] : [x, y];
  // A network within one city still gets some land around it.
  const around = d3.geoCircle().center(centre).radius(LEAST_SPAN_DEGREES / 2)().coordinates[0];
  return d3
    .geoMercator()
    .rotate([-centre[0], 0])
    .fitExtent([[margin, margin], [width - margin, height - margin]], {
      type: "MultiPoint",
      coordinates: [...points, ...around],
    });
}

// Routers of one city share a point. They are pushed apart until each can be seen and clicked.
export function spread(homes, radius) {
  const nodes = homes.map(([x, y], index) => ({
    x: x + Math.cos(index * 2.4),
    y: y + Math.sin(index * 2.4),
  }));
  d3.forceSimulation(nodes)
    .force("x", d3.forceX((_, index) => homes[index][0]).strength(0.15))
    .force("y", d3.forceY((_, index) => homes[index][1]).strength(0.15))
    .force("apart", d3.forceCollide(radius).iterations(3))
    .stop()
    .tick(100);
  return nodes.map(({ x, y }, index) => [x - homes[index][0], y - homes[index][1]]);
}

// The half of the globe that faces away from the sun, in the middle of the present epoch.
export function night(replay) {
  const date = asDate(replay.time);
  const utcHour = date.getUTCHours() + (date.getUTCMinutes() + replay.minutes / 2) / 60 - replay.utc_offset;
  const day = d3.utcDay.count(d3.utcYear(date), date);
  const declination = -23.44 * Math.cos((2 * Math.PI * (day + 10)) / 365);
  return d3.geoCircle().center([-15 * utcHour, -declination]).radius(90)();
}

// The nearest point in a direction, where straying sideways counts double.
export function nextTowards(points, from, [dx, dy]) {
  const best = d3.least(points.keys(), (index) => {
    const [x, y] = [points[index][0] - points[from][0], points[index][1] - points[from][1]];
    const ahead = x * dx + y * dy;
    return ahead > 0 ? ahead + 2 * Math.abs(x * dy - y * dx) : undefined;
  });
  return best ?? from;
}

// Those of the labels, taken in order, that cover neither an earlier label nor one of the `obstacles`.
export function fittingLabels(labels, points, radii, obstacles, width) {
  const taken = Array.from(obstacles, (index) => {
    const [[x, y], radius] = [points[index], radii[index]];
    return [x - radius, y - radius, x + radius, y + radius];
  });
  const isFree = ([l, t, r, b]) => taken.every((box) => r < box[0] || l > box[2] || b < box[1] || t > box[3]);
  const shown = new Set();
  return labels.flatMap((label) => {
    if (shown.has(label.key)) return [];
    const half = label.text.length * 3.5 + 2;
    const x = Math.max(half, Math.min(width - half, points[label.index][0]));
    const [centre, radius] = [points[label.index][1], radii[label.index]];
    const boxes = [centre + radius + 14, centre - radius - 5].map((y) => [x - half, y - 10, x + half, y + 2]);
    const box = boxes.find(isFree) ?? (label.always ? boxes[0] : null);
    if (!box || Math.abs(x - points[label.index][0]) > half) return [];
    taken.push(box);
    shown.add(label.key);
    return [{ ...label, x, y: box[3] - 2 }];
  });
}

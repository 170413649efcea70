// The charts under the map.

import { counted, milliseconds, percent, watts } from "./format.js";
import { cssColour } from "./map.js";

const SHOWN_HOURS = 48;
const LABEL_WIDTH = 40;
const MARGIN = { top: 8, right: 16, bottom: 20, left: 48 };

export function drawCharts(history, hasPools) {
  const hours = history.slice(-SHOWN_HOURS);
  const [blue, muted] = ["--accent", "--muted"].map(cssColour);
  draw("#power-chart", hours, watts, watts, 0, [
    { name: "Brown", key: "brown_w", colour: cssColour("--brown") },
    { name: "if weather-blind, at best", key: "blind_brown_w", colour: cssColour("--ink"), dashed: true },
  ]);
  draw("#green-chart", hours, watts, watts, 0, [
    { name: "Green", key: "green_w", colour: cssColour("--green") },
    { name: "Brown if all on", key: "baseline_brown_w", colour: muted, dashed: true },
  ]);
  if (hasPools) draw("#path-chart", hours, milliseconds, d3.format("~f"), 0, [{ name: "Modelled RTT", key: "round_trip_ms", colour: blue }]);
  else draw("#path-chart", hours, d3.format(".3f"), d3.format(".2f"), 1, [{ name: "Stretch", key: "stretch", colour: blue }]);
  draw("#hit-chart", hours, percent, d3.format("~%"), 0, [{ name: "Hit rate", key: "hit_rate", colour: blue }]);
}

function draw(selector, hours, format, tickFormat, floor, series) {
  const figure = d3.select(selector);
  const latest = ({ key }) => hours.findLast((hour) => hour[key] !== null)?.[key];
  const entries = figure.selectAll("figcaption").data([0]).join("figcaption").selectAll("span").data(series).join("span");
  entries.text((line) => `${line.name} ${latest(line) === undefined ? "" : format(latest(line))}`);
  entries.insert("i", function () { return this.firstChild; })
    .style("color", (line) => line.colour)
    .style("border-top-style", (line) => (line.dashed ? "dotted" : null));

  const svg = figure.selectAll("svg").data([0]).join("svg").attr("aria-hidden", true);
  const { width, height } = svg.node().getBoundingClientRect();
  const highest = d3.max(series, ({ key }) => d3.max(hours, (hour) => hour[key])) ?? 0;
  const x = d3.scaleLinear([0, Math.max(23, hours.length - 1)], [MARGIN.left, width - MARGIN.right]);
  const y = d3.scaleLinear([floor, Math.max(highest, floor + 0.1)], [height - MARGIN.bottom, MARGIN.top]).nice(3);
  const hourOfDay = (index) => Number(hours[index].time.slice(6, 8));
  const every = [6, 12, 24].find((step) => x(step) - x(0) > 44) ?? 24;
  const ticks = d3.range(hours.length)
    .filter((index) => hourOfDay(index) % every === 0)
    .filter((index, at, all) => !at || index - all[at - 1] >= every); // a seek can bring two close
  // The hours between two seeks. No line joins one stretch to the next.
  const starts = d3.range(hours.length).filter((index) => !index || hours[index].sought);
  const stretches = starts.map((first, at) => d3.range(first, starts[at + 1] ?? hours.length));
  const layer = (name) => svg.selectAll(`g.${name}`).data([0]).join("g").attr("class", name);

  layer("x").attr("transform", `translate(0,${y(floor)})`)
    .call(d3.axisBottom(x).tickValues(ticks).tickFormat((index) => hours[index].time.slice(6)));
  layer("y").attr("transform", `translate(${MARGIN.left},0)`)
    .call(d3.axisLeft(y).ticks(3).tickFormat(tickFormat).tickSize(MARGIN.left + MARGIN.right - width));
  layer("lines").selectAll("path").data(series).join("path")
    .attr("fill", "none").attr("stroke-width", 2).attr("stroke-linecap", "round")
    .attr("stroke", (line) => line.colour)
    .attr("stroke-dasharray", (line) => (line.dashed ? "2 4" : null))
    .attr("d", ({ key }) => stretches.map(d3.line(x, (index) => y(hours[index][key])).defined((index) => hours[index][key] !== null)).join(""));
  const seeks = layer("seeks").selectAll("g").data(stretches.slice(1), ([first]) => hours[first].epoch)
    .join((entered) => {
      const mark = entered.append("g").attr("class", "seek");
      mark.append("line");
      mark.append("text").attr("x", 3).attr("y", MARGIN.top + 8).text("seek");
      return mark;
    })
    .attr("transform", ([first]) => `translate(${x(first - 0.5)},0)`);
  seeks.select("line").attr("y1", MARGIN.top).attr("y2", y(floor));
}

// A histogram of the buckets from the quickest request to the slowest.
export function drawLatency({ bounds_ms, counts }) {
  const used = d3.range(counts.findIndex(Boolean), counts.findLastIndex(Boolean) + 1);
  const figure = d3.select("#latency-chart").property("hidden", !counts.some(Boolean)).text("");
  if (!counts.some(Boolean)) return;
  const [width, height] = [figure.node().clientWidth, 52];
  const bound = (bucket) => bounds_ms[bucket] ?? "more";
  const x = d3.scaleBand(used, [0, width]).padding(0.15);
  const y = d3.scaleLinear([0, d3.max(counts)], [height - 14, 0]);
  figure.append("figcaption").text("Measured latency, in ms. Only shaped links add their delay.");
  const bars = figure.append("svg").attr("aria-hidden", true).selectAll("g").data(used).join("g");
  bars.append("title").text((bucket) => `Up to ${bound(bucket)} ms: ${counted(counts[bucket], "request")}`);
  bars.append("rect").attr("x", x).attr("width", x.bandwidth())
    .attr("y", (bucket) => y(counts[bucket])).attr("height", (bucket) => y(0) - y(counts[bucket]));
  bars.filter((_, index) => index % Math.ceil(LABEL_WIDTH / x.step()) === 0)
    .append("text").attr("x", (bucket) => x(bucket) + x.bandwidth() / 2).attr("y", height - 2).text(bound);
}

// The charts under the map.

import { asDate, counted, milliseconds, percent, timeOfDay, watts } from "./format.js";
import { cssColour } from "./map.js";

const SHOWN_HOURS = 48;
const FEWEST_RECORDS = 24;
const TICK_MINUTES = [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440];
const LABEL_WIDTH = 40;
const MARGIN = { top: 8, right: 16, bottom: 20, left: 48 };

// A run of minutes is charted by its steps, since an hour's mean would hide a passing cloud.
export function drawCharts({ hours, steps }, hasPools, { replay, totals }) {
  const records = steps.length ? steps : hours.slice(-SHOWN_HOURS);
  const [blue, muted] = ["--accent", "--muted"].map(cssColour);
  draw("#power-chart", records, watts, watts, 0, [
    { name: totals.estimate ? "Estimated brown" : "Brown", key: "brown_w", colour: cssColour("--brown") },
    { name: "if weather-blind, at best", key: "blind_brown_w", colour: cssColour("--ink"), dashed: true },
  ]);
  draw("#green-chart", records, watts, watts, 0, [
    { name: totals.estimate ? "Estimated green" : "Green", key: "green_w", colour: cssColour("--green") },
    { name: "Brown if all on", key: "baseline_brown_w", colour: muted, dashed: true },
  ]);
  if (hasPools) draw("#path-chart", records, milliseconds, d3.format("~f"), 0, [{ name: "Modelled RTT", key: "round_trip_ms", colour: blue }]);
  else draw("#path-chart", records, d3.format(".3f"), d3.format(".2f"), 1, [{ name: "Stretch", key: "stretch", colour: blue }]);
  draw("#hit-chart", records, percent, d3.format("~%"), 0, [{ name: "Hit rate", key: "hit_rate", colour: blue }]);
  // Real time cannot be sought, so a gap in it is a time when nothing was booked.
  if (replay.began) d3.selectAll(".seek text").text("break");
}

function draw(selector, records, format, tickFormat, floor, series) {
  const figure = d3.select(selector);
  const latest = ({ key }) => records.findLast((record) => record[key] !== null)?.[key];
  const entries = figure.selectAll("figcaption").data([0]).join("figcaption").selectAll("span").data(series).join("span");
  entries.text((line) => `${line.name} ${latest(line) === undefined ? "" : format(latest(line))}`);
  entries.insert("i", function () { return this.firstChild; })
    .style("color", (line) => line.colour)
    .style("border-top-style", (line) => (line.dashed ? "dotted" : null));

  const svg = figure.selectAll("svg").data([0]).join("svg").attr("aria-hidden", true);
  const { width, height } = svg.node().getBoundingClientRect();
  const highest = d3.max(series, ({ key }) => d3.max(records, (record) => record[key])) ?? 0;
  const x = d3.scaleLinear([0, Math.max(FEWEST_RECORDS, records.length) - 1], [MARGIN.left, width - MARGIN.right]);
  const y = d3.scaleLinear([floor, Math.max(highest, floor + 0.1)], [height - MARGIN.bottom, MARGIN.top]).nice(3);
  const step = records.at(-1)?.minutes ?? 60;
  const fits = (minutes) => minutes % step === 0 && minutes >= 6 * step && x(minutes / step) - x(0) > 44;
  const every = TICK_MINUTES.find(fits) ?? TICK_MINUTES.at(-1);
  const minutesOf = (index) => asDate(records[index].time) / 60000;
  const ticks = d3.range(records.length)
    .filter((index) => minutesOf(index) % every < step)
    .filter((index, at, all) => !at || index - all[at - 1] >= every / step - 1); // a seek can bring two close
  // The records between two seeks. No line joins one stretch to the next.
  const starts = d3.range(records.length).filter((index) => !index || records[index].sought);
  const stretches = starts.map((first, at) => d3.range(first, starts[at + 1] ?? records.length));
  const layer = (name) => svg.selectAll(`g.${name}`).data([0]).join("g").attr("class", name);

  layer("x").attr("transform", `translate(0,${y(floor)})`)
    .call(d3.axisBottom(x).tickValues(ticks).tickFormat((index) => timeOfDay(records[index].time)));
  layer("y").attr("transform", `translate(${MARGIN.left},0)`)
    .call(d3.axisLeft(y).ticks(3).tickFormat(tickFormat).tickSize(MARGIN.left + MARGIN.right - width));
  layer("lines").selectAll("path").data(series).join("path")
    .attr("fill", "none").attr("stroke-width", 2).attr("stroke-linecap", "round")
    .attr("stroke", (line) => line.colour)
    .attr("stroke-dasharray", (line) => (line.dashed ? "2 4" : null))
    .attr("d", ({ key }) => stretches.map(d3.line(x, (index) => y(records[index][key])).defined((index) => records[index][key] !== null)).join(""));
  const seeks = layer("seeks").selectAll("g").data(stretches.slice(1), ([first]) => records[first].epoch)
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

// Numbers, replay times and messages in words.

export const percent = d3.format(".1%");
export const whole = d3.format(",.0f");
// Real requests run to trillions.
export const compact = (value) => (value < 1e4 ? whole(value) : d3.format(".3~s")(value).replace("G", "B"));
export const counted = (value, noun) => `${compact(value)} ${noun}${Math.round(value) === 1 ? "" : "s"}`;
export const milliseconds = (value) => `${value.toFixed(1)} ms`;
export const watts = (value) => `${d3.format(".3~s")(value)}W`.replace(/([\d.])([a-zA-Z])/, "$1 $2");

// A time is like 04-06T12:15, or in a dated run like 2024-04-06T12:15+02:00. It is shown as it is
// written, so the date ignores the zone. With no year, any without a leap day will do.
const isDated = (time) => /^\d{4}-/.test(time);
export const asDate = (time) => new Date(`${isDated(time) ? time.slice(0, 16) : `2001-${time}`}:00Z`);
export const clock = (time) => d3.utcFormat(isDated(time) ? "%-d %B %Y, %H:%M" : "%-d %B, %H:%M")(asDate(time));
export const timeOfDay = (time) => d3.utcFormat("%H:%M")(asDate(time));

export function pace(replay) {
  const every = replay.interval_minutes === 60 ? "" : ` · a plan every ${replay.interval_minutes} min`;
  const where = `UTC${d3.format("+")(replay.utc_offset)} · hour ${replay.hour}${every}`;
  if (replay.began && replay.epoch_seconds !== 3600) return `${where} · a trial at ${replay.epoch_seconds} s an hour`;
  if (replay.paused) return `${where} · paused`;
  if (replay.behind) return `${where} · slowed to ${replay.achieved_seconds.toFixed(1)} s an hour`;
  return where;
}

// A real pool's machines. Nothing is ordered in advice, and ready machines are not always read.
export function machinesOf({ size, machines, ordered, ready, out }, { mode }) {
  const counts = mode === "advice" ? { advised: machines } : { planned: machines, ordered, ready };
  const known = Object.entries(counts).filter(([, count]) => count !== null).map(([word, count]) => `${compact(count)} ${word}`);
  return `${out ? "out, " : ""}${known.join(", ")}, of ${counted(size, "machine")}`;
}

// The controller's messages put commands between backticks. All else stays plain text.
export function showMessage(element, text) {
  const code = (words) => Object.assign(document.createElement("code"), { textContent: words });
  element.replaceChildren(...text.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? code(piece) : piece)).filter(Boolean));
}

// Numbers, replay times and messages in words.

export const percent = d3.format(".1%");
export const whole = d3.format(",.0f");
// Real requests run to trillions.
export const compact = (value) => (value < 1e4 ? whole(value) : d3.format(".3~s")(value).replace("G", "B"));
export const counted = (value, noun) => `${compact(value)} ${noun}${Math.round(value) === 1 ? "" : "s"}`;
export const milliseconds = (value) => `${value.toFixed(1)} ms`;
export const watts = (value) => `${d3.format(".3~s")(value)}W`.replace(/([\d.])([a-zA-Z])/, "$1 $2");

// The replay has no year. Any without a leap day will do.
export const asDate = (time) => new Date(`2001-${time}:00Z`);
export const clock = (time) => d3.utcFormat("%-d %B, %H:%M")(asDate(time));

export function pace(replay) {
  const where = `UTC${d3.format("+")(replay.utc_offset)} · hour ${replay.hour}`;
  if (replay.paused) return `${where} · paused`;
  if (replay.behind) return `${where} · slowed to ${replay.achieved_seconds.toFixed(1)} s an hour`;
  return where;
}

// The controller's messages put commands between backticks. All else stays plain text.
export function showMessage(element, text) {
  const code = (words) => Object.assign(document.createElement("code"), { textContent: words });
  element.replaceChildren(...text.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? code(piece) : piece)).filter(Boolean));
}

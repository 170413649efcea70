// Numbers and replay times in words.

export const percent = d3.format(".1%");
export const whole = d3.format(",.0f");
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

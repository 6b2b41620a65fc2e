// Numbers, times and distances as text.
const formatter = (options) => new Intl.NumberFormat("en", options).format;
const threeDigits = formatter({ maximumSignificantDigits: 3 });

export const whole = formatter({ maximumFractionDigits: 0 });
export const percent = formatter({ style: "percent", maximumSignificantDigits: 2 });
export const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
export const clock = (milliseconds) => new Date(milliseconds).toLocaleTimeString("en-GB");
export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

const dayAndTime = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });

export function moment(milliseconds) {
  const date = new Date(milliseconds);
  if (date.toDateString() === new Date().toDateString()) return clock(milliseconds).replace(/:00$/, "");
  return dayAndTime.format(date) + (date.getFullYear() === new Date().getFullYear() ? "" : ` (${date.getFullYear()})`);
}

const SYMBOLS = { seconds: "s", sec: "s", minutes: "min", hours: "h", milliseconds: "ms", microseconds: "µs", metres: "m", meters: "m", kilometres: "km", kilometers: "km", miles: "mi", feet: "ft" };
export const symbolOf = (unit) => (Object.hasOwn(SYMBOLS, unit) ? SYMBOLS[unit] : unit);
const MAX_EXTRA_DIGITS = 14;

function number(value, extra) {
  if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential(2 + extra);
  const digits = Math.max(3, Math.floor(Math.log10(value)) + 1) + extra;
  return value.toLocaleString("en", { maximumSignificantDigits: Math.min(21, digits) });
}

function withUnit(value, unit, extra) {
  if (unit === "m" && value >= 1000) return withUnit(value / 1000, "km", extra);
  if (unit !== "s" || value < 60 || value >= 1e6) return unit ? `${number(value, extra)} ${unit}` : number(value, extra);
  const seconds = Number(value.toFixed(extra));
  const parts = [[Math.floor(seconds / 3600), "h"], [Math.floor(seconds / 60) % 60, "min"], [Number((seconds % 60).toFixed(extra)), "s"]];
  return parts.filter(([count]) => count).flat().join(" ");
}

// Three digits, or as many as it takes to differ from `other`, so that the page never says "8, over its limit of 8".
export function measure(value, unitName, other = null) {
  if (value === null) return "unreachable";
  const unit = symbolOf(unitName);
  const looksAlike = (extra) => other !== null && other !== value && withUnit(value, unit, extra) === withUnit(other, unit, extra);
  let extra = 0;
  while (extra < MAX_EXTRA_DIGITS && looksAlike(extra)) extra += 1;
  return withUnit(value, unit, extra);
}

export function duration(seconds) {
  if (seconds < 1e-3) return `${threeDigits(seconds * 1e6)} µs`;
  return seconds < 1 ? `${threeDigits(seconds * 1e3)} ms` : `${threeDigits(seconds)} s`;
}

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const threeDigits = formatter({ maximumSignificantDigits: 3 });
const fiveDigits = formatter({ maximumSignificantDigits: 5 });

export const whole = formatter({ maximumFractionDigits: 0 });
export const percent = formatter({ style: "percent", maximumSignificantDigits: 2 });
export const counted = (count, one, many = `${one}s`) => `${whole(count)} ${count === 1 ? one : many}`;
export const clock = (milliseconds) => new Date(milliseconds).toLocaleTimeString("en-GB");
export const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

export function distance(value) {
  if (value === null) return "unreachable";
  if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential(3);
  return value >= 1000 ? whole(value) : fiveDigits(value);
}

export function duration(seconds) {
  if (seconds < 1e-3) return `${threeDigits(seconds * 1e6)} µs`;
  return seconds < 1 ? `${threeDigits(seconds * 1e3)} ms` : `${threeDigits(seconds)} s`;
}

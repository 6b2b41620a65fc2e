// Four readings, each over a sparkline of the last two minutes.
import { byId, element } from "./dom.js";
import { duration, whole } from "./format.js";

const [MIN_SPAN, HEIGHT] = [20, 30];

const percentiles = (title, key) => ({
  title: `${title}, p99`,
  key: `${key}_p99`,
  describe: (sample) => [duration(sample[`${key}_p99`]), `median ${duration(sample[`${key}_p50`])}`],
});
const CHARTS = [
  { title: "Events", key: "rate", describe: (sample) => [whole(sample.rate), "per second"] },
  percentiles("Update time", "update"),
  percentiles("Event to commit", "latency"),
  { title: "Lag", key: "lag", describe: (sample) => [whole(sample.lag), "records behind"] },
];

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A second without events has no latency, and leaves a gap in the line.
function sparkline(values) {
  const span = Math.max(MIN_SPAN, values.length - 1);
  const top = Math.max(...values) || 1;
  const runs = [[]];
  values.forEach((value, place) => {
    if (value === null) runs.push([]);
    else runs.at(-1).push([span - values.length + 1 + place, HEIGHT * (1 - value / top)]);
  });
  const drawn = runs.filter((run) => run.length);
  const line = (run) => `M${run[0]}L${run.join(" ")}`;
  const area = (run) => `${line(run)}V${HEIGHT}H${run[0][0]}Z`;
  return shape(
    "svg",
    { viewBox: `0 0 ${span} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    shape("path", { class: "area", d: drawn.map(area).join("") }),
    shape("path", { class: "trace", d: drawn.map(line).join("") }),
  );
}

export function showCharts(samples) {
  const figures = CHARTS.map(({ title, key, describe }) => {
    const latest = samples.findLast((sample) => sample[key] !== null);
    const [value, unit] = latest ? describe(latest) : ["–", "no events lately"];
    const reading = element("p", "reading", element("strong", "", value), element("span", "clip", unit));
    return element("figure", "", element("figcaption", "", title), reading, sparkline(samples.map((sample) => sample[key])));
  });
  byId("charts").replaceChildren(...figures);
}

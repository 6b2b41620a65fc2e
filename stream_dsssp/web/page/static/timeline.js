// Planned incidents along a time axis, above the periods in which they would harm a watched site.
import { byId, element, subjectButton, updateList } from "./dom.js";
import { counted, moment } from "./format.js";
import { describeSpan, describeTimes, watchName } from "./words.js";

const MINUTE = 60_000;

// The axis leaves out a long wait before the first incident, which would squeeze every bar to a sliver.
function axisFor(incidents) {
  const planned = incidents.filter(({ active }) => !active);
  const first = Math.min(...planned.map(({ start }) => start));
  const last = Math.max(first + MINUTE, ...planned.map(({ start, end }) => end ?? start));
  const margin = (last - first) * 0.05;
  const now = Math.min(first, Math.floor(Date.now() / MINUTE) * MINUTE);
  const from = first - now < last - first ? now : first;
  return { from, to: last + (planned.some(({ end }) => end === null) ? 4 * margin : 0) };
}

function bar(subject, className, { start, end }, { from, to }, text, title) {
  const share = (time) => Math.min(100, Math.max(0, (100 * (time - from)) / (to - from)));
  const button = subjectButton(subject, `clip ${className}`, text);
  const [left, right] = [share(start ?? from), share(end ?? to)];
  Object.assign(button.style, { left: `${left.toFixed(2)}%`, width: `${(right - left).toFixed(2)}%` });
  button.title = title;
  return button;
}

// Incidents that do not overlap share a lane.
function lanesOf(incidents) {
  const lanes = [];
  for (const incident of incidents.toSorted((one, other) => one.start - other.start)) {
    const lane = lanes.find((earlier) => (earlier.at(-1).end ?? Infinity) <= incident.start);
    if (lane) lane.push(incident);
    else lanes.push([incident]);
  }
  return lanes;
}

function periodBar(network, period, axis) {
  const count = period.watches.length + (period.more_watches ?? 0);
  const who = count === 1 ? watchName(network, period.watches[0]) : counted(count, "site");
  const isCutOff = period.watches.every(({ distance }) => distance === null);
  const text = `${who} ${isCutOff ? "cut off" : period.watches.some(({ distance }) => distance === null) ? "harmed" : "over limit"}`;
  return bar({ period: period.start }, "", period, axis, text, `${text}, ${describeSpan(period)}`);
}

// `outlook` follows v1/outlook.
export function showTimeline(network, { answer, problem }) {
  const { incidents } = network;
  byId("timeline").hidden = incidents.every(({ active }) => active);
  if (byId("timeline").hidden) return;
  const axis = axisFor(incidents);
  const inView = incidents.filter(({ active, end }) => !active || (end !== null && end > axis.from));
  const incidentBar = (incident) =>
    bar({ incident: incident.id }, incident.active ? "active" : "", incident, axis, incident.id, `${incident.id}: ${describeTimes(incident)}`);
  updateList(byId("bars"), lanesOf(inView).map((lane) => element("li", "", ...lane.map(incidentBar))));

  const horizon = answer?.until ? ` before ${moment(answer.until)}` : "";
  const calm = answer ? `No site that is fine now would be harmed${horizon}.` : (problem ?? "Working it out…");
  const periods = answer?.periods.map((period) => periodBar(network, period, axis)) ?? [];
  updateList(byId("periods"), periods.length ? periods : [element("p", "empty clip", calm)]);
  const middle = answer?.until ? `Harm is known until ${moment(answer.until)}` : moment(Math.round((axis.from + axis.to) / 2 / MINUTE) * MINUTE);
  updateList(byId("axis"), [moment(axis.from), middle, moment(axis.to)].map((text) => element("span", "", text)));
}

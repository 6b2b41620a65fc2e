// Links, causes, limits and incidents in words, the same in every panel.
import { counted, measure, moment, percent } from "./format.js";

// 0 for a watch that is fine, 1 over its limit, 2 cut off.
export const urgency = ({ distance, breached }) => (distance === null ? 2 : breached ? 1 : 0);
export const TONES = ["", "worse", "bad"];

// As in the alerts, a difference that is only rounding does not count.
export const isOver = (distance, limit) => limit !== null && (distance ?? Infinity) > limit * (1 + 1e-13);

// These take any row that names a watch. Alerts and risks have a `source` for plain watches too.
export const subjectOf = ({ vertex, source, pair }) => (pair ? { vertex, source } : { vertex });
export const keyOf = (watch) => JSON.stringify(subjectOf(watch));

export function watchName(network, { vertex, source, pair }) {
  const ends = network.reverse ? [vertex, source] : [source, vertex];
  return pair ? ends.map((id) => network.labelOf(id)).join(" → ") : network.labelOf(vertex);
}

export function listed(names, most = 3) {
  const rest = names.length > most ? [`${names.length - most} more`] : [];
  return new Intl.ListFormat("en").format([...names.slice(0, most).map(String), ...rest]);
}

export function describeLimit(network, watch) {
  return `${urgency(watch) === 1 ? "over limit" : "limit"} ${network.measure(watch.limit, watch.distance)}`;
}

// `edges` are those between two vertices.
export const isTwoWay = (network, edges) => !network.directed || edges.length > 1;

export function endsName(network, u, v, bothWays = !network.directed) {
  return `${network.labelOf(u)} ${bothWays ? "–" : "→"} ${network.labelOf(v)}`;
}

export const linkName = (network, u, v, bothWays) => network.streetBetween(u, v) ?? endsName(network, u, v, bothWays);

// A route's links, those along one street taken together. `first` and `last` are positions in the route.
export function legsOf(network, route) {
  const legs = [];
  for (let last = 1; last < route.length; last++) {
    const street = network.streetBetween(route[last - 1], route[last]);
    if (street && street === legs.at(-1)?.street) legs.at(-1).last = last;
    else legs.push({ street, first: last - 1, last });
  }
  return legs;
}

export const isDown = (link) => link.measured === null || link.incidents.some(({ factor }) => factor === null);

export function whyDown(link) {
  const closing = link.incidents.filter(({ factor }) => factor === null).map(({ id }) => id);
  return [link.measured === null && "failed", closing.length && `closed by ${closing.join(", ")}`].filter(Boolean).join(", ");
}

// One of the `links` that page/edges gives.
export function describeLink(network, link) {
  const { measured, original, incidents } = link;
  const usual = measured === original ? "" : `, normally ${network.measure(original, measured)}`;
  const weight = `${network.unit ? "" : "weight "}${network.measure(measured, original)}${usual}`;
  if (isDown(link)) return whyDown(link) + (measured === null ? usual : `; otherwise ${weight}`);
  if (!incidents.length) return weight;
  const { id, factor } = incidents.reduce((worst, other) => (other.factor > worst.factor ? other : worst));
  return `slowed to ${network.measure(measured * factor)} by ${id}; otherwise ${weight}`;
}

// Each link of these edges, with as much of a name as tells it from the others.
export function membersOf(network, edges) {
  return edges.flatMap(({ u, v, links }) =>
    links.map((link) => {
      const name = [edges.length > 1 && `to ${network.labelOf(v)}`, link.id].filter(Boolean).join(", ");
      return { u, v, link, name, text: (name && `${name}: `) + describeLink(network, link) };
    }),
  );
}

export const describeEffect = ({ factor, slow_to }) =>
  slow_to ? `allows ${slow_to} km/h on` : factor === null ? "closes" : `adds ${percent(factor - 1)} to`;

export function describePlace(network, { edges, links, vertices, size }) {
  const streets = edges.map(([u, v]) => network.streetBetween(u, v)).filter(Boolean);
  const linkNames = streets.length ? streets : edges.map(([u, v]) => endsName(network, u, v));
  const names = [...new Set([...linkNames, ...vertices.map((id) => network.labelOf(id))])];
  if (!size) return "nothing on this map";
  if (size === 1 && links.length) return names.length ? `${links[0]} (${names[0]})` : links[0];
  const more = names.length > 2 || size > edges.length + vertices.length;
  return names.slice(0, 2).join(", ") + (more ? `, … (${counted(size, "part")})` : "");
}

export const describeSpan = ({ start, end }) => (end === null ? `from ${moment(start)}` : `${moment(start)} to ${moment(end)}`);

export function describeTimes(incident) {
  if (!incident.active) return describeSpan(incident);
  return incident.end === null ? "until cleared" : `until ${moment(incident.end)}`;
}

const VERBS = {
  delete: "failed",
  increase: "slowed",
  set: "changed",
  restore: "restored",
  insert: "added",
  disable: "went down",
  enable: "came back",
  watch: "is now watched",
  unwatch: "is no longer watched",
  watch_pair: "is now watched",
  unwatch_pair: "is no longer watched",
};

function describeEvent(network, { op, u, v, link, vertex, id, phase, speed, feed }) {
  if (op === "incident") return `incident ${id} ${{ start: "began", end: "ended" }[phase] ?? "reported"}`;
  if (op === "clear") return id === undefined ? `incidents of ${feed} cleared` : `incident ${id} cleared`;
  if (op === "prune") return "removed links were forgotten";
  const edge = u === undefined ? "link" : linkName(network, u, v);
  const subject = vertex === undefined ? edge + (link === undefined ? "" : ` ${link}`) : network.labelOf(vertex);
  const isClosure = speed === 0 || (op === "delete" && network.streetBetween(u, v));
  const verb = isClosure ? "closed" : speed ? `at ${measure(speed, "km/h")}` : (VERBS[op] ?? op);
  return `${subject} ${verb}${id === undefined ? "" : ` (${id})`}`;
}

export function describeCause(network, cause) {
  if (!cause) return "at start-up";
  const { op, id, count = 1 } = cause;
  if (op === "bundle" || op === "set_many") return `${id === undefined ? "" : `${id}: `}${counted(count, "change")} at once`;
  return (count > 1 ? `${counted(count, "change")}, the last: ` : "") + describeEvent(network, cause);
}

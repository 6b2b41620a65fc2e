// The alert feed, newest first.
import { byId, element, vertexButton } from "./dom.js";
import { clock, distance, percent } from "./format.js";
import { linkName } from "./tooltip.js";

export const MAX_ROWS = 60;

const VERBS = {
  delete: "failed",
  increase: "slowed",
  set: "changed",
  restore: "restored",
  insert: "added",
  disable: "went down",
  enable: "came back",
  watch: "is now watched",
};

function describeCause(network, cause) {
  if (!cause) return "at start-up";
  const [u, v, vertex] = [cause.u, cause.v, cause.vertex].map((id) => network.labelOf(id));
  return `${vertex ?? linkName(network, u, v)} ${VERBS[cause.op] ?? cause.op}`;
}

// The class of an alert's text, and the colour of its ripple on the map.
export function toneOf(alert) {
  if (alert.distance === null) return ["bad", "failed"];
  if (alert.kind === "initial") return ["", "watched"];
  return alert.previous !== null && alert.distance > alert.previous ? ["worse", "slowed"] : ["better", "route"];
}

function describeChange(alert) {
  if (alert.kind === "reachable") return `back at ${distance(alert.distance)}`;
  if (alert.kind !== "changed" || !alert.previous) return distance(alert.distance);
  const growth = alert.distance / alert.previous - 1;
  return `${distance(alert.distance)} (${growth > 0 ? "+" : "−"}${percent(Math.abs(growth))})`;
}

function row(network, alert) {
  const cause = element("small", "clip", describeCause(network, alert.cause));
  cause.title = cause.textContent;
  const button = vertexButton(
    alert.vertex,
    "row",
    element("span", "clip", network.labelOf(alert.vertex)),
    element("span", toneOf(alert)[0], describeChange(alert), alert.breached ? " · over limit" : ""),
    cause,
    element("small", "", clock(alert.timestamp)),
  );
  return element("li", "", button);
}

export function addAlerts(network, alerts) {
  const list = byId("alerts");
  list.querySelector(".empty")?.remove();
  list.prepend(...alerts.slice(-MAX_ROWS).reverse().map((alert) => row(network, alert)));
  while (list.children.length > MAX_ROWS) list.lastChild.remove();
}

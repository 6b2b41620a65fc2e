// The alert feed, newest first.
import { byId, element, listRow } from "./dom.js";
import { clock, percent } from "./format.js";
import { TONES, describeCause, describeLimit, urgency } from "./words.js";

export const MAX_ROWS = 60;

// The class of an alert's text, and the colour of its ripple on the map.
export function toneOf(alert) {
  if (urgency(alert)) return [TONES[urgency(alert)], alert.distance === null ? "failed" : "slowed"];
  const isBetter = alert.kind === "reachable" || alert.distance < alert.previous;
  return isBetter ? ["better", "route"] : ["", "watched"];
}

function describeChange(network, { kind, distance, previous, limit }) {
  const reading = network.measure(distance, limit);
  if (kind === "reachable") return `back at ${reading}`;
  if (kind !== "changed" || !previous) return reading;
  const growth = distance / previous - 1;
  return `${reading} (${growth > 0 ? "+" : "−"}${percent(Math.abs(growth))})`;
}

function row(network, alert) {
  const over = urgency(alert) === 1 ? element("small", "", describeLimit(network, alert)) : "";
  const reading = element("span", toneOf(alert)[0], describeChange(network, alert), over);
  const { vertex, cause, timestamp } = alert;
  return listRow({ vertex }, network.labelOf(vertex), reading, describeCause(network, cause), clock(timestamp));
}

export function addAlerts(network, alerts) {
  const list = byId("alerts");
  list.querySelector(".empty")?.remove();
  list.prepend(...alerts.slice(-MAX_ROWS).reverse().map((alert) => row(network, alert)));
  for (const old of [...list.children].slice(MAX_ROWS)) if (!old.contains(document.activeElement)) old.remove();
}

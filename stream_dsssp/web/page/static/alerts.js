// The list of alerts, newest first.
import { byId, element, listRow } from "./dom.js";
import { clock, counted, percent } from "./format.js";
import { TONES, describeCause, describeLimit, subjectOf, urgency, watchName } from "./words.js";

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
  const { cause, timestamp } = alert;
  return listRow(subjectOf(alert), watchName(network, alert), reading, describeCause(network, cause), clock(timestamp));
}

// A worker that restarts does not repeat its alerts, so an empty list does not mean that all is well.
export function explainNoAlerts(network) {
  const row = byId("alerts").querySelector(".empty");
  const count = network.watches.filter(urgency).length;
  const text = count
    ? `${counted(count, "site is", "sites are")} still over the limit or cut off; see Watched. Alerts from before this worker started are not listed.`
    : "No alert since this worker started.";
  if (row && row.textContent !== text) row.textContent = text;
}

export function addAlerts(network, alerts) {
  const list = byId("alerts");
  list.querySelector(".empty")?.remove();
  list.prepend(...alerts.slice(-MAX_ROWS).reverse().map((alert) => row(network, alert)));
  for (const old of [...list.children].slice(MAX_ROWS)) if (!old.contains(document.activeElement)) old.remove();
}

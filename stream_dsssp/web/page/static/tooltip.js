// What lies under the pointer. A link's weight is asked for once the pointer rests on it.
import { byId, element } from "./dom.js";
import { shortened } from "./format.js";
import { pause } from "./service.js";
import { TONES, describeLimit, isTwoWay, linkName, membersOf, urgency, watchName } from "./words.js";

const REST_MILLISECONDS = 40;
const MAX_LINES = 6;

let latest = null;

// In the demo, a click fails a working link and restores a failed one.
export const clickOperation = ({ links }) => (links.some(({ measured }) => measured === null) ? "restore" : "delete");

function aboutWatch(network, watch) {
  const parts = [network.measure(watch.distance, watch.limit), watch.limit !== null && describeLimit(network, watch), network.riskOf(watch) && "at risk"];
  const name = watch.pair ? `${shortened(watchName(network, watch), 60)}: ` : "";
  return element("span", network.riskOf(watch) ? "at-risk" : TONES[urgency(watch)], name + parts.filter(Boolean).join(" · "));
}

function aboutVertex(network, index, click) {
  const id = network.ids[index];
  const watches = network.watchesAt(id);
  const facts = [
    network.names[index] && `id ${shortened(id, 60)}`,
    network.sources.includes(index) ? "source" : network.pairSources.includes(index) && "source of pairs",
    watches.length && "watched",
    network.disabled.includes(index) && "out of service",
  ];
  return [
    element("b", "", shortened(network.label(index), 120)),
    element("small", "", facts.filter(Boolean).join(" · ")),
    ...watches.slice(0, MAX_LINES).map((watch) => aboutWatch(network, watch)),
    network.asksAboutOutage(index, click === "ask") ? element("em", "", "Click to see what if it is out of service") : "",
  ];
}

function aboutLink(network, edges, click) {
  const [{ u, v }] = edges;
  const title = element("b", "", shortened(linkName(network, u, v, isTwoWay(network, edges)), 120));
  const lines = membersOf(network, edges).slice(0, MAX_LINES).map(({ text }) => element("small", "", shortened(text, 200)));
  const toggling = clickOperation(edges[0]) === "restore" ? "Click to restore it" : "Click to fail it";
  const action = { toggle: toggling, ask: "Click to see what if it fails" }[click];
  return [title, ...lines, action ? element("em", "", action) : ""];
}

// `click` is what a click on a link would do: "select", "toggle" or "ask".
export async function showTooltip(network, target, spot, click, fetchEdges) {
  const tooltip = byId("tooltip");
  latest = target;
  let lines = target && !target.link ? aboutVertex(network, target.vertex, click) : null;
  if (target?.link) {
    const [u, v] = target.link.map((index) => network.ids[index]);
    if (tooltip.dataset.about !== String(target.link)) tooltip.hidden = true;
    await pause(REST_MILLISECONDS);
    const edges = latest === target ? await fetchEdges({ u, v }).catch(() => []) : [];
    if (latest !== target) return;
    lines = edges.length ? aboutLink(network, edges, click) : null;
  }
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.dataset.about = String(target.link);
  tooltip.replaceChildren(...lines);
  const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  tooltip.style.left = beside(spot[0], tooltip.offsetWidth, byId("map").clientWidth);
  tooltip.style.top = beside(spot[1], tooltip.offsetHeight, byId("map").clientHeight);
}

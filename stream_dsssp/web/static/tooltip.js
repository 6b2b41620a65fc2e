import { byId, element } from "./dom.js";
import { distance, shortened } from "./format.js";

// In the demo, a click fails a working link and restores a failed one.
export const clickOperation = (link) => (link.state === "failed" ? "restore" : "delete");

export const linkName = (network, u, v) => `${u} ${network.directed ? "→" : "–"} ${v}`;

function aboutVertex(network, index) {
  const id = network.ids[index];
  const facts = [
    network.names[index] && `id ${shortened(id, 60)}`,
    network.sources.includes(index) && "source",
    network.watches.some((watch) => watch.vertex === id) && "watched",
    network.disabled.includes(index) && "disabled",
  ];
  return [element("b", "", shortened(network.label(index), 120)), element("small", "", facts.filter(Boolean).join(" · "))];
}

function aboutLink(network, link, interactive) {
  const [u, v] = [link.u, link.v].map((index) => shortened(network.label(index), 60));
  const now = link.weight === null ? "failed" : `weight ${distance(link.weight)}`;
  const before = link.weight === link.original ? "" : `, normally ${distance(link.original)}`;
  const action = clickOperation(link) === "restore" ? "Click to restore it" : "Click to fail it";
  const lines = [element("b", "", linkName(network, u, v)), element("small", "", now + before)];
  return interactive ? [...lines, element("em", "", action)] : lines;
}

export function showTooltip(network, target, spot, interactive) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !target;
  if (!target) return;
  tooltip.replaceChildren(
    ...(target.link ? aboutLink(network, target.link, interactive) : aboutVertex(network, target.vertex)),
  );
  const beside = (at, size, room) => `${Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14)}px`;
  tooltip.style.left = beside(spot[0], tooltip.offsetWidth, byId("map").clientWidth);
  tooltip.style.top = beside(spot[1], tooltip.offsetHeight, byId("map").clientHeight);
}

// The header, the legend and the watch list.
import { byId, element, listRow, setText, updateList } from "./dom.js";
import { counted, percent, whole } from "./format.js";
import { TONES, describeLimit, urgency } from "./words.js";

const MAX_WATCH_ROWS = 200;

export function showNotice(text) {
  byId("notice").hidden = !text;
  setText("notice", text ?? "");
}

export function showPhase(phase, reason) {
  byId("phase").className = phase;
  setText("phase", phase === "running" ? "live" : phase);
  document.querySelector("main").classList.toggle("stale", phase !== "running");
  showNotice(phase === "running" ? null : reason || phase);
}

export function showStatus(networks, { name, graph, epsilon, watched, unreachable, alerts, dead_letters }) {
  const option = (network) => new Option(network.name, network.name, network.name === name);
  updateList(byId("networks"), networks.map(option));
  byId("networks").disabled = networks.length === 1;
  document.title = `${name} · stream-dsssp`;
  if (!graph) return;
  const links = counted(graph.edges, graph.directed ? "one-way link" : "link");
  const promise = epsilon ? `distances within ${percent(epsilon)}` : "exact distances";
  setText("summary", `${counted(graph.vertices, "vertex", "vertices")} · ${links} · ${promise}`);
  setText("watch-summary", whole(watched) + (unreachable ? ` · ${whole(unreachable)} unreachable` : ""));
  setText("alert-summary", whole(alerts) + (dead_letters ? ` · ${counted(dead_letters, "rejected event")}` : ""));
}

export function showKey(network, interactive) {
  const watchesAt = (level) => network.watches.filter((watch) => urgency(watch) === level).length;
  const { normal, ...links } = network.counts;
  const planned = network.changed.planned.length / 2;
  const counts = { ...links, planned, disabled: network.disabled.length, over: watchesAt(1), cut: watchesAt(2) };
  for (const [state, count] of Object.entries(counts)) {
    setText(`${state}-count`, whole(count));
    if (count) byId(`${state}-count`).parentElement.hidden = false;
  }
  if (network.watches.some(({ limit }) => limit !== null)) byId("over-count").parentElement.hidden = false;
  const { estimated, hidden, watches } = network;
  const hints = [
    interactive && "Click a link to fail or restore it. The event goes through Kafka.",
    estimated && `Positions are computed for ${counted(estimated, "vertex", "vertices")}.`,
    hidden && `The ${whole(hidden)} heaviest links are not drawn.`,
    network.more_watches && `The first ${whole(watches.length)} watches are shown.`,
  ];
  setText("hint", hints.filter(Boolean).join(" "));
  setText("credit", network.credit ?? "");
  byId("flip").hidden = network.geographic || estimated >= network.ids.length;
}

export function showWatches(network, selected) {
  const urgentFirst = network.watches.toSorted((one, other) => urgency(other) - urgency(one));
  const rows = urgentFirst.slice(0, MAX_WATCH_ROWS).map((watch) => {
    const limit = watch.limit === null ? "" : element("small", "", `${describeLimit(network, watch)} · `);
    const reading = element("span", TONES[urgency(watch)], limit, network.measure(watch.distance, watch.limit));
    const row = listRow({ vertex: watch.vertex }, network.labelOf(watch.vertex), reading);
    row.firstChild.ariaCurrent = String(watch.vertex === selected);
    return row;
  });
  updateList(byId("watches"), rows, "No vertex is watched.");
}

// The header, the legend, the selected vertex and the watch list.
import { byId, element, setText, updateList, vertexButton } from "./dom.js";
import { counted, distance, percent, whole } from "./format.js";

const MAX_WATCH_ROWS = 200;
const ROUTE_ENDS_SHOWN = 4;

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
  const counts = Object.entries(network.changed).map(([state, ends]) => [state, ends.length / 2]);
  for (const [state, count] of [...counts, ["disabled", network.disabled.length]]) {
    setText(`${state}-count`, whole(count));
    if (count) byId(`${state}-count`).parentElement.hidden = false;
  }
  const { estimated, hidden, watches } = network;
  const hints = [
    interactive && "Click a link to fail or restore it. The event goes through Kafka.",
    estimated && `Positions are computed for ${counted(estimated, "vertex", "vertices")}.`,
    hidden && `The ${whole(hidden)} heaviest links are not drawn.`,
    network.moreWatches && `The first ${whole(watches.length)} watches are shown.`,
  ];
  setText("hint", hints.filter(Boolean).join(" "));
}

export function showWatches(network, selected) {
  const urgency = (watch) => (watch.distance === null ? 2 : watch.breached ? 1 : 0);
  const urgentFirst = network.watches.toSorted((one, other) => urgency(other) - urgency(one));
  const rows = urgentFirst.slice(0, MAX_WATCH_ROWS).map((watch) => {
    const limit = watch.limit === null ? "" : element("small", "", `limit ${distance(watch.limit)} · `);
    const reading = element("span", ["", "worse", "bad"][urgency(watch)], limit, distance(watch.distance));
    const button = vertexButton(watch.vertex, "row", element("span", "clip", network.labelOf(watch.vertex)), reading);
    button.ariaCurrent = String(watch.vertex === selected);
    return element("li", "", button);
  });
  updateList(byId("watches"), rows.length ? rows : [element("li", "empty", "No vertex is watched.")]);
}

// `answer` is what v1/route gave, or null for no selection.
export function showSelection(network, answer) {
  byId("selected").hidden = !answer;
  byId("nothing-selected").hidden = Boolean(answer);
  if (!answer) return;
  const route = answer.route ?? [];
  const [low, high] = [distance(answer.lower), distance(answer.distance)];
  const accuracy = low === high ? "exact" : `shortest is at least ${low}`;
  setText("selected-name", network.labelOf(answer.vertex));
  setText("selected-distance", high);
  setText("selected-bounds", answer.route ? `${counted(route.length - 1, "link")} · ${accuracy}` : (answer.note ?? ""));
  byId("selected-distance").className = answer.route ? "better" : "bad";

  const stops = (ids) => ids.map((id) => element("li", "", vertexButton(id, "clip", network.labelOf(id))));
  const skipped = route.length - 2 * ROUTE_ENDS_SHOWN;
  const [first, last] = [route.slice(0, ROUTE_ENDS_SHOWN), route.slice(-ROUTE_ENDS_SHOWN)];
  const rows = skipped < 2 ? stops(route) : [...stops(first), element("li", "", `${whole(skipped)} more`), ...stops(last)];
  updateList(byId("selected-route"), rows);
}

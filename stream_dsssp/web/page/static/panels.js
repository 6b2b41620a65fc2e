// The header, the legend, the watch list and the tabs.
import { byId, element, listRow, setText, updateList } from "./dom.js";
import { clock, counted, percent, whole } from "./format.js";
import { TONES, describeLimit, keyOf, subjectOf, urgency, watchName } from "./words.js";

const MAX_WATCH_ROWS = 200;
const MAX_SILENT_DELAY_SECONDS = 5;
const PROBLEM_MILLISECONDS = 8000;

let problem = { text: null, until: 0 };

export function showNotice(text) {
  text ??= Date.now() < problem.until ? problem.text : null;
  byId("notice").hidden = !text;
  setText("notice", text ?? "");
}

// Something that the user did has failed. This stays long enough to be read.
export function showProblem(text) {
  problem = { text, until: Date.now() + PROBLEM_MILLISECONDS };
  showNotice(text);
}

export function enableTabs() {
  const tabs = [...byId("tabs").children];
  const show = (chosen) => {
    for (const tab of tabs) {
      tab.ariaPressed = String(tab === chosen);
      byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
    }
  };
  for (const tab of tabs) tab.onclick = () => show(tab);
}

export function showPhase(phase, reason) {
  byId("phase").className = phase;
  setText("phase", phase === "running" ? "live" : phase);
  document.querySelector("main").classList.toggle("stale", phase !== "running");
  showNotice(phase === "running" ? null : reason || phase);
}

export function showStatus(networks, { name, graph, epsilon, watched, unreachable, alerts, dead_letters }) {
  const names = [...new Set([...networks.map((network) => network.name), name])];
  updateList(byId("networks"), names.map((one) => new Option(one, one)));
  if (byId("networks").value !== name) byId("networks").value = name;
  byId("networks").disabled = names.length === 1;
  document.title = `${name} · stream-dsssp`;
  if (!graph) return;
  const links = counted(graph.edges, graph.directed ? "one-way link" : "link");
  const promise = epsilon ? `distances within ${percent(epsilon)}` : "exact distances";
  setText("summary", `${counted(graph.vertices, "vertex", "vertices")} · ${links} · ${promise}`);
  setText("watch-summary", whole(watched) + (unreachable ? ` · ${whole(unreachable)} unreachable` : ""));
  setText("alert-summary", whole(alerts));
  setText("rejected", dead_letters ? counted(dead_letters, "rejected event") : "");
}

export function showKey(network, isToggling, hasDetour) {
  const ranked = (rank) => network.watches.filter((watch) => network.rankOf(watch) === rank).length;
  const { normal, ...links } = network.counts;
  const planned = network.changed.planned.length / 2;
  const counts = { ...links, planned, disabled: network.disabled.length, "at-risk": ranked(1), over: ranked(2), cut: ranked(3) };
  for (const [state, count] of Object.entries(counts)) {
    setText(`${state}-count`, whole(count));
    if (count) byId(`${state}-count`).parentElement.hidden = false;
  }
  if (network.watches.some(({ limit }) => limit !== null)) byId("over-count").parentElement.hidden = false;
  byId("detour-key").hidden = !hasDetour;
  const { estimated, hidden, watches } = network;
  const hints = [
    isToggling && "Click a link to fail or restore it. The event goes through Kafka.",
    estimated && `Positions are computed for ${counted(estimated, "vertex", "vertices")}.`,
    hidden && `The ${whole(hidden)} heaviest links are not drawn.`,
    network.more_watches && `The first ${whole(watches.length)} watches are shown.`,
  ];
  setText("hint", hints.filter(Boolean).join(" "));
  setText("credit", network.credit ?? "");
  byId("flip").hidden = network.geographic || estimated >= network.ids.length;
}

// Without this, a list that marks no site would look safe while the answer is still on its way.
export function showRiskDelay({ answer, problem }) {
  const delay = answer?.age_seconds > MAX_SILENT_DELAY_SECONDS ? `The sites at risk are those of ${clock(answer.as_of)}.` : "";
  setText("risk-delay", problem ? `The sites at risk are not known: ${problem}.` : delay);
}

export function showWatches(network, selectedKey) {
  const urgentFirst = network.watches.toSorted((one, other) => network.rankOf(other) - network.rankOf(one));
  const rows = urgentFirst.slice(0, MAX_WATCH_ROWS).map((watch) => {
    const isAtRisk = Boolean(network.riskOf(watch));
    const state = isAtRisk ? "at risk" : watch.limit !== null && describeLimit(network, watch);
    const remark = state ? element("small", "", `${state} · `) : "";
    const reading = element("span", isAtRisk ? "at-risk" : TONES[urgency(watch)], remark, network.measure(watch.distance, watch.limit));
    const row = listRow(subjectOf(watch), watchName(network, watch), reading);
    row.firstChild.ariaCurrent = String(keyOf(watch) === selectedKey);
    return row;
  });
  updateList(byId("watches"), rows, "No vertex is watched.");
}

// Keeps the map and the panels up to date. The address holds the network, the selection and the colouring.
import { MAX_ROWS, addAlerts, explainNoAlerts, toneOf } from "./alerts.js";
import { showCharts } from "./charts.js";
import { Colouring } from "./colouring.js";
import { byId } from "./dom.js";
import { Follower } from "./follower.js";
import { NetworkMap } from "./map.js";
import { Network } from "./network.js";
import { enableTabs, showKey, showNotice, showPhase, showProblem, showRiskDelay, showStatus, showWatches } from "./panels.js";
import { Reasons } from "./reasons.js";
import { enableSearch } from "./search.js";
import { failureOf, incidentView, linkView, outageOf, periodView, showSelection, vertexView } from "./selection.js";
import { Refusal, followAlerts, getJson, pause, postJson, request } from "./service.js";
import { showTimeline } from "./timeline.js";
import { clickOperation, showTooltip } from "./tooltip.js";
import { showTroubles } from "./troubles.js";
import { WhatIf } from "./whatif.js";
import { isOver, keyOf, subjectOf, urgency } from "./words.js";

const POLL_MILLISECONDS = 750;
const MIN_POLL_MILLISECONDS = 250;

const address = Object.fromEntries(new URLSearchParams(location.search));
let name = address.network;
// One of { vertex, source }, { vertex }, { u, v }, { incident } and { period }, or null.
let selected = [["vertex", "source"], ["vertex"], ["u", "v"], ["incident"], ["period"]]
  .filter((keys) => keys.every((key) => address[key]))
  .map((keys) => Object.fromEntries(keys.map((key) => [key, address[key]])))[0] ?? null;
let network = null;
// What the service offers: a click that fails a link (the demo), POST v1/events, and v1/risks.
const offers = { toggling: false, events: false, risks: false };
let liveTag = null;
let isMapChecked = false;
let refreshSoon = () => {};

const fetchEdges = (ends) => getJson("page/edges", { network: name, ...ends });
const linkClick = () => (map.isAsking ? "ask" : offers.toggling ? "toggle" : "select");
const complain = (error) => showProblem(error.message);

const map = new NetworkMap(byId("canvas"), {
  onHover: (target, spot) => showTooltip(network, target, spot, linkClick(), fetchEdges),
  onClick(target) {
    if (target?.link) clickLink(...target.link.map((index) => network.ids[index])).catch(complain);
    else if (target) clickVertex(target.vertex).catch(complain);
  },
});
const colouring = new Colouring(map, address, refreshColours);
const whatIf = new WhatIf(map, refreshColours);
const reasons = new Reasons(() => refreshSoon());
const risks = new Follower(() => refreshSoon());
const outlook = new Follower(() => showTimeline(network, outlook));

async function clickLink(u, v) {
  const click = linkClick();
  if (click !== "toggle") await select({ u, v });
  const [edge, ...others] = click === "select" ? [] : await fetchEdges({ u, v });
  if (!edge) return;
  if (click === "ask") return whatIf.ask(name, failureOf(network, [edge, ...others]));
  await postJson("page/link", {}, { op: clickOperation(edge), u, v, id: "page" });
  refreshSoon();
}

async function clickVertex(index) {
  await select({ vertex: network.ids[index] });
  if (network.asksAboutOutage(index, map.isAsking)) whatIf.ask(name, outageOf(network, network.ids[index]));
}

async function send(events) {
  const { rejected } = await postJson("v1/events", { network: name }, { events });
  if (rejected.length) showProblem(`The change was rejected: ${rejected[0].message}`);
  refreshSoon();
}

function keepAddress() {
  const search = `?${new URLSearchParams({ network: name, ...selected, ...colouring.choice })}`;
  if (search !== location.search) history.replaceState(null, "", search);
}

async function select(subject) {
  // Without sources, a vertex has no route of its own, so a pair that ends there stands in for it.
  const [pair] = subject?.vertex && !subject.source && !network.sources.length ? network.watchesAt(subject.vertex) : [];
  selected = pair ? subjectOf(pair) : subject;
  keepAddress();
  await refreshSelection();
}

async function fetchRoute(subject) {
  const noRoute = (note) => ({ distance: null, lower: null, route: null, note });
  if (!subject.source && !network.sources.length) return null;
  return getJson("v1/route", { network: name, ...subject }).catch((error) => {
    if (error.reason !== "unknown_vertex") throw error;
    return noRoute([subject.vertex, subject.source].every((id) => !id || network.indexes.has(id)) ? error.message : "not in the graph");
  });
}

async function viewOf(subject) {
  const { u, v, incident, period } = subject;
  if (incident) return incidentView(network, incident);
  if (period) return periodView(network, outlook.answer, Number(period));
  if (u) return linkView(network, { u, v }, await fetchEdges({ u, v }), offers.events);
  const answer = await fetchRoute(subject);
  // The route may be newer than the list of watches, and a site must not show two distances.
  const watch = network.watchOf(subject);
  if (watch && answer && watch.distance !== answer.distance) {
    Object.assign(watch, { distance: answer.distance, breached: isOver(answer.distance, watch.limit), alerted: null });
  }
  return vertexView(network, subject, answer, offers.events);
}

async function refreshSelection() {
  const subject = selected;
  network.applyAlerts();
  const view = subject && (await viewOf(subject));
  if (subject !== selected) return;
  const watch = subject?.vertex ? network.watchOf(subject) : undefined;
  const box = reasons.view(name, network, watch);
  showSelection(view, box);
  showWatches(network, watch && keyOf(watch));
  showKey(network, linkClick() === "toggle", Boolean(box?.marks?.detour.length));
  explainNoAlerts(network);
  map.select({ ...view?.marks, ...box?.marks });
}

function refreshColours() {
  if (!network) return;
  keepAddress();
  colouring.refresh(name, whatIf.supposed);
}

function refreshWarnings() {
  // The service works these out in the background. While an answer is behind, it is asked for again and again.
  const versionOf = ({ answer }) => (answer?.age_seconds ? Math.floor(performance.now() / 1000) : network.read_at);
  risks.follow(offers.risks ? name : null, versionOf(risks), () => getJson("v1/risks", { network: name, at_risk: true }));
  network.applyRisks(risks.answer?.watches ?? []);
  showRiskDelay(risks);
  const hasPlans = network.incidents.some(({ active }) => !active);
  outlook.follow(hasPlans ? name : null, versionOf(outlook), () => getJson("v1/outlook", { network: name }));
  showTimeline(network, outlook);
}

// The body and its tag, or nothing if the service still has the one that `tag` names.
async function fetchIfChanged(path, tag) {
  const response = await request(path, { network: name }, { headers: tag ? { "If-None-Match": tag } : {} });
  return response.status === 304 ? [] : [await response.arrayBuffer(), response.headers.get("ETag")];
}

async function refreshMap({ graph, sources }) {
  const isFirst = !network;
  if (isFirst) showNotice("Drawing the network…");
  const [body, tag] = await fetchIfChanged("page/map", network?.tag);
  if (body) {
    [network, liveTag] = [new Network(body, tag, graph.directed), null];
    if (localStorage.getItem(`flipped ${tag}`)) network.flip();
  }
  network.sources = network.indexesOf(sources);
  map.show(network);
  whatIf.leave();
  showNotice(null);
  isMapChecked = true;
  if (isFirst) followAlerts(name, MAX_ROWS, announce);
}

function announce(alerts) {
  addAlerts(network, alerts);
  network.noteAlerts(alerts);
  for (const alert of alerts.slice(-MAX_ROWS).filter(({ timestamp }) => Date.now() - timestamp < 5000)) {
    map.ripple(network.indexes.get(alert.vertex), toneOf(alert)[1]);
  }
  refreshSoon();
}

async function refresh() {
  const { networks } = await getJson("v1/status");
  name ??= (networks.find(({ phase }) => phase === "running") ?? networks[0]).name;
  const status = networks.find((candidate) => candidate.name === name);
  showStatus(networks, status ?? { name });
  if (!status) return showPhase("stopped", `This worker has no network named “${name}”.`);
  showPhase(status.phase, status.reason);
  const recent = await getJson("page/history", { network: name });
  Object.assign(offers, { toggling: recent.interactive, events: status.accepts_events, risks: Boolean(status.risks) });
  showCharts(recent.samples);
  // A network that comes back may have been restarted on another graph.
  if (status.phase !== "running" || !status.graph) return void (isMapChecked = false);

  const isFirst = !network;
  if (!isMapChecked) await refreshMap(status);
  const [body, tag] = await fetchIfChanged("page/live", liveTag);
  if (body) {
    liveTag = tag;
    network.applyLiveData(body);
    map.showChanges();
    whatIf.noteChange();
    showTroubles(network);
    const [mostUrgent] = isFirst ? network.watches.toSorted((one, other) => urgency(other) - urgency(one)) : [];
    if (mostUrgent) selected ??= subjectOf(mostUrgent);
  }
  refreshColours();
  refreshWarnings();
  await refreshSelection();
}

enableSearch(() => network);
enableTabs();
byId("networks").onchange = (event) => (location.search = new URLSearchParams({ network: event.target.value }));
byId("zoom-in").onclick = () => map.move(map.camera.zoomed(1.6));
byId("zoom-out").onclick = () => map.move(map.camera.zoomed(1 / 1.6));
byId("zoom-fit").onclick = () => map.fit();
byId("deselect").onclick = () => select(null);
byId("ask-mode").onclick = ({ target }) => {
  map.isAsking = !map.isAsking;
  target.ariaPressed = String(map.isAsking);
  if (!map.isAsking) whatIf.leave();
};
byId("flip").onclick = () => {
  const key = `flipped ${network.tag}`;
  localStorage.setItem(key, localStorage.getItem(key) ? "" : "yes");
  map.flip();
};
document.addEventListener("click", (event) => {
  const subject = JSON.parse(event.target.closest("[data-subject]")?.dataset.subject ?? null);
  if (subject?.ask) whatIf.ask(name, subject.ask);
  else if (subject?.send) send(subject.send).catch(complain);
  else if (subject) select(subject).then(() => map.reveal(), complain);
});

for (;;) {
  const news = new Promise((resolve) => (refreshSoon = resolve));
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    isMapChecked = false;
    console.warn(error);
    if (error instanceof Refusal) showPhase("waiting", error.message);
    else showPhase("offline", "The service is not answering. Trying again…");
  }
  await Promise.all([pause(MIN_POLL_MILLISECONDS), Promise.race([pause(POLL_MILLISECONDS), news])]);
}

// Keeps the map and the panels in step with the service. The address names the network and the selection.
import { MAX_ROWS, addAlerts, toneOf } from "./alerts.js";
import { showCharts } from "./charts.js";
import { byId } from "./dom.js";
import { NetworkMap } from "./map.js";
import { Network } from "./network.js";
import { showKey, showNotice, showPhase, showStatus, showWatches } from "./panels.js";
import { enableSearch } from "./search.js";
import { failureOf, incidentView, linkView, showSelection, vertexView } from "./selection.js";
import { Refusal, followAlerts, getJson, pause, postJson, request } from "./service.js";
import { clickOperation, showTooltip } from "./tooltip.js";
import { showTroubles } from "./troubles.js";
import { WhatIf } from "./whatif.js";

const POLL_MILLISECONDS = 750;
const MIN_POLL_MILLISECONDS = 250;

const address = Object.fromEntries(new URLSearchParams(location.search));
let name = address.network;
// { vertex }, { u, v }, { incident } or null.
let selected = [["vertex"], ["u", "v"], ["incident"]]
  .filter((keys) => keys.every((key) => address[key]))
  .map((keys) => Object.fromEntries(keys.map((key) => [key, address[key]])))[0] ?? null;
let network = null;
let interactive = false;
let tags = {};
let geometryChecked = false;
let refreshSoon = () => {};

const fetchEdges = (ends) => getJson("page/edges", { network: name, ...ends });
const linkClick = () => (map.onlyLinks ? "ask" : interactive ? "toggle" : "select");
const complain = (error) => showNotice(error.message);

const map = new NetworkMap(byId("canvas"), {
  onHover: (target, spot) => showTooltip(network, target, spot, linkClick(), fetchEdges),
  onClick(target) {
    if (target?.link) clickLink(...target.link.map((index) => network.ids[index])).catch(complain);
    else if (target) select({ vertex: network.ids[target.vertex] }).catch(complain);
  },
});
const whatIf = new WhatIf(map);

async function clickLink(u, v) {
  const click = linkClick();
  if (click !== "toggle") await select({ u, v });
  const [edge, ...others] = click === "select" ? [] : await fetchEdges({ u, v });
  if (!edge) return;
  if (click === "ask") return whatIf.ask(name, failureOf(network, [edge, ...others]));
  await postJson("page/link", {}, { op: clickOperation(edge), u, v, id: "page" });
  refreshSoon();
}

async function select(subject) {
  selected = subject;
  history.replaceState(null, "", `?${new URLSearchParams({ network: name, ...subject })}`);
  await refreshSelection();
}

async function viewOf({ vertex, u, v, incident }) {
  if (incident) return incidentView(network, incident);
  if (u) return linkView(network, { u, v }, await fetchEdges({ u, v }));
  const answer = await getJson("v1/route", { network: name, vertex }).catch((error) => {
    if (error.reason !== "unknown_vertex") throw error;
    return { vertex, distance: null, lower: null, route: null, note: "not in the graph" };
  });
  // This is newer than the overlay, and a site must not show two distances.
  const watch = network.watches.find((one) => one.vertex === vertex);
  if (watch && watch.distance !== answer.distance) {
    // As in the alerts, rounding is no crossing.
    const breached = watch.limit !== null && (answer.distance ?? Infinity) > watch.limit * (1 + 1e-13);
    Object.assign(watch, { distance: answer.distance, breached, alerted: null });
  }
  return vertexView(network, answer);
}

async function refreshSelection() {
  const subject = selected;
  network.applyAlerts();
  const view = subject && (await viewOf(subject));
  if (subject !== selected) return;
  showSelection(view);
  showWatches(network, subject?.vertex);
  showKey(network, linkClick() === "toggle");
  map.mark({ route: [], vertices: [], ends: [], ...view?.marks });
}

// The response, or null if it is the one we already have.
async function fetchIfChanged(part) {
  const headers = tags[part] ? { "If-None-Match": tags[part] } : {};
  const response = await request(`page/${part}`, { network: name }, { headers });
  if (response.status === 304) return null;
  const body = await response.arrayBuffer();
  tags[part] = response.headers.get("ETag");
  return body;
}

async function refreshGeometry({ graph, sources }) {
  if (!network) showNotice("Drawing the network…");
  const first = !network;
  const geometry = await fetchIfChanged("geometry");
  if (geometry) {
    network = new Network(geometry, graph.directed);
    if (localStorage.getItem(`flipped ${tags.geometry}`)) network.flip();
    tags = { geometry: tags.geometry };
  }
  network.sources = network.indexesOf(sources);
  map.show(network);
  whatIf.leave();
  showNotice(null);
  geometryChecked = true;
  if (first) followAlerts(name, MAX_ROWS, announce);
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
  interactive = recent.interactive;
  showCharts(recent.samples);
  // A network that comes back may have been restarted on another graph.
  if (status.phase !== "running" || !status.graph) return void (geometryChecked = false);

  const first = !network;
  if (!geometryChecked) await refreshGeometry(status);
  const overlay = await fetchIfChanged("overlay");
  if (overlay) {
    network.applyOverlay(overlay);
    map.showChanges();
    whatIf.noteChange();
    showTroubles(network);
    if (first && network.watches.length) selected ??= { vertex: network.watches[0].vertex };
  }
  await refreshSelection();
}

enableSearch(() => network);
byId("networks").onchange = (event) => (location.search = new URLSearchParams({ network: event.target.value }));
byId("zoom-in").onclick = () => map.move(map.camera.zoomed(1.6));
byId("zoom-out").onclick = () => map.move(map.camera.zoomed(1 / 1.6));
byId("zoom-fit").onclick = () => map.fit();
byId("deselect").onclick = () => select(null);
byId("ask-mode").onclick = ({ target }) => {
  map.onlyLinks = !map.onlyLinks;
  target.ariaPressed = String(map.onlyLinks);
  if (!map.onlyLinks) whatIf.leave();
};
byId("flip").onclick = () => {
  const key = `flipped ${tags.geometry}`;
  localStorage.setItem(key, localStorage.getItem(key) ? "" : "yes");
  map.flip();
};
document.addEventListener("click", (event) => {
  const subject = JSON.parse(event.target.closest("[data-subject]")?.dataset.subject ?? null);
  if (subject?.ask) whatIf.ask(name, subject.ask);
  else if (subject) select(subject).then(() => map.reveal(), complain);
});

for (;;) {
  const news = new Promise((resolve) => (refreshSoon = resolve));
  try {
    if (!document.hidden) await refresh();
  } catch (error) {
    geometryChecked = false;
    if (error instanceof Refusal) showPhase("waiting", error.message);
    else showPhase("offline", "The service is not answering. Trying again…");
  }
  await Promise.all([pause(MIN_POLL_MILLISECONDS), Promise.race([pause(POLL_MILLISECONDS), news])]);
}

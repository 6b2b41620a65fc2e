// Keeps the map and the panels in step with the service. The address names the network and the selection.
import { MAX_ROWS, addAlerts, toneOf } from "./alerts.js";
import { showCharts } from "./charts.js";
import { byId } from "./dom.js";
import { NetworkMap } from "./map.js";
import { Network } from "./network.js";
import { showKey, showNotice, showPhase, showSelection, showStatus, showWatches } from "./panels.js";
import { enableSearch } from "./search.js";
import { Refusal, followAlerts, getJson, pause, request, sendEvent } from "./service.js";
import { clickOperation, showTooltip } from "./tooltip.js";

const POLL_MILLISECONDS = 750;
const MIN_POLL_MILLISECONDS = 250;

const address = new URLSearchParams(location.search);
let name = address.get("network");
let selected = address.get("vertex");
let network = null;
let interactive = false;
let tags = {};
let geometryChecked = false;
let refreshSoon = () => {};

const map = new NetworkMap(byId("canvas"), {
  onHover: (target, spot) => showTooltip(network, target, spot, interactive),
  onClick(target) {
    if (target?.vertex !== undefined) select(network.ids[target.vertex]).catch(complain);
    else if (target && interactive) toggle(target.link).catch(complain);
  },
});

const complain = (error) => showNotice(error.message);

async function toggle(link) {
  await sendEvent({ op: clickOperation(link), u: network.ids[link.u], v: network.ids[link.v], id: "page" });
  refreshSoon();
}

async function select(vertex) {
  selected = vertex;
  history.replaceState(null, "", `?${new URLSearchParams({ network: name, ...(vertex && { vertex }) })}`);
  showWatches(network, selected);
  await refreshRoute();
}

async function refreshRoute() {
  const vertex = selected;
  const answer = vertex && (await getJson("v1/route", { network: name, vertex }).catch((error) => {
    if (error.reason !== "unknown_vertex") throw error;
    return { vertex, distance: null, lower: null, route: null, note: "not in the graph" };
  }));
  if (vertex !== selected) return;
  showSelection(network, answer);
  map.showRoute(network.indexes.get(vertex), network.indexesOf(answer?.route ?? []));
}

// The response, or null if it is the one we already have.
async function fetchIfChanged(part) {
  const headers = tags[part] ? { "If-None-Match": tags[part] } : {};
  const response = await request(`page/${part}`, { network: name }, { headers });
  if (response.status === 304) return null;
  const body = await (part === "geometry" ? response.arrayBuffer() : response.json());
  tags[part] = response.headers.get("ETag");
  return body;
}

async function refreshGeometry({ graph, sources }) {
  if (!network) showNotice("Drawing the network…");
  const first = !network;
  const geometry = await fetchIfChanged("geometry");
  if (geometry) {
    network = new Network(geometry, graph.directed);
    tags = { geometry: tags.geometry };
  }
  network.sources = network.indexesOf(sources);
  map.show(network);
  showNotice(null);
  geometryChecked = true;
  if (first) followAlerts(name, MAX_ROWS, announce);
}

function announce(alerts) {
  addAlerts(network, alerts);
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
    if (first) selected ??= overlay.watches[0]?.vertex ?? null;
    showWatches(network, selected);
  }
  showKey(network, interactive);
  await refreshRoute();
}

enableSearch(() => network);
byId("networks").onchange = (event) => (location.search = new URLSearchParams({ network: event.target.value }));
byId("zoom-in").onclick = () => map.move(map.camera.zoomed(1.6));
byId("zoom-out").onclick = () => map.move(map.camera.zoomed(1 / 1.6));
byId("zoom-fit").onclick = () => map.fit();
byId("deselect").onclick = () => select(null);
document.addEventListener("click", (event) => {
  const vertex = event.target.closest("[data-vertex]")?.dataset.vertex;
  if (vertex) select(vertex).then(() => map.revealRoute(), complain);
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

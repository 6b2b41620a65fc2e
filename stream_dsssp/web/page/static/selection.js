// The selected vertex, link, incident or period. A view holds what the panel says, and what the map marks.
import { byId, element, listRow, setText, subjectButton, updateList } from "./dom.js";
import { counted, percent, whole } from "./format.js";
import {
  TONES, describeEffect, describeLimit, describePlace, describeSpan, describeTimes, endsName, isDown, isTwoWay, legsOf,
  linkName, listed, membersOf, subjectOf, urgency, watchName,
} from "./words.js";

const ROUTE_ENDS_SHOWN = 5;
const MAX_LINK_ROWS = 100;
const ROUNDING = 1e-9;

const askButton = (ask, text) => subjectButton({ ask }, "action", text);
const sendButton = (events, text) => subjectButton({ send: events.map((event) => ({ ...event, id: "page" })) }, "action real", text);

function stopsOf(network, route, source) {
  const legs = legsOf(network, route);
  const stop = (vertex) => subjectButton({ vertex, source }, "clip", network.labelOf(vertex));
  const link = (at) => {
    const [u, v] = network.roadBetween(network.indexes.get(route[at]), network.indexes.get(route[at + 1])).map((index) => network.ids[index]);
    return { u: u ?? route[at], v: v ?? route[at + 1] };
  };
  if (legs.some(({ street }) => street)) {
    const streets = legs.filter(({ street }) => street).filter(({ street }, at, named) => street !== named[at - 1]?.street);
    const turns = streets.map(({ street, first, last }) => subjectButton(link((first + last - 1) >> 1), "clip street", street));
    return [...[stop(route[0]), ...turns].map((button) => element("li", "then", button)), element("li", "", stop(route.at(-1)))];
  }
  return route.map((vertex, at) => {
    if (at === legs.length) return element("li", "", stop(vertex));
    const hop = subjectButton(link(at), "hop");
    hop.title = hop.ariaLabel = `The link ${endsName(network, vertex, route[at + 1])}`;
    return element("li", "", stop(vertex), hop);
  });
}

function abridged(stops) {
  const skipped = stops.length - 2 * ROUTE_ENDS_SHOWN;
  if (skipped < 2) return stops;
  return [...stops.slice(0, ROUTE_ENDS_SHOWN), element("li", "then", `${whole(skipped)} more`), ...stops.slice(-ROUTE_ENDS_SHOWN)];
}

function linksOf(network, vertex) {
  const road = network.roadOf(network.indexes.get(vertex))?.map((index) => network.ids[index]);
  const alongRoad = road && road[0] !== road[1] ? [listRow({ u: road[0], v: road[1] }, linkName(network, ...road), element("small", "", "its road"))] : [];
  const row = (v) => listRow({ u: vertex, v }, network.labelOf(v), element("small", "", network.streetBetween(vertex, v) ?? ""));
  return [...alongRoad, ...network.neighboursOf(vertex).slice(0, MAX_LINK_ROWS).map(row)];
}

// The question whether this vertex is out of service.
export function outageOf(network, vertex) {
  return { title: `${network.labelOf(vertex)} is out of service`, events: [{ op: "disable", vertex }], vertices: [vertex] };
}

function sourceView(network, vertex, isOut, mayChange) {
  const closing = network.incidents.find((one) => one.active && one.factor === null && one.vertices.includes(vertex));
  const change = sendButton([{ op: isOut ? "enable" : "disable", vertex }], isOut ? "Put it back in service" : "Take it out of service");
  return {
    kind: "Source",
    reading: isOut ? "out of service" : "in service",
    tone: isOut ? "bad" : "better",
    aside: closing ? `closed by ${closing.id}` : "",
    actions: [...(isOut ? [] : [askButton(outageOf(network, vertex), "What if it is out of service?")]), ...(mayChange && !closing ? [change] : [])],
  };
}

function routeView(network, subject, answer) {
  const { distance, lower } = answer;
  const route = answer.route ?? [];
  const watch = network.watchOf(subject) ?? { distance, limit: null, alerted: null };
  const isAlertBehind = watch.alerted !== null && network.measure(watch.alerted) !== network.measure(distance);
  const accuracy = lower < distance * (1 - ROUNDING) ? `within ${percent(distance / lower - 1)}` : "exact";
  const length = answer.route && !network.hasStreets && counted(route.length - 1, "link");
  const limit = watch.limit !== null && describeLimit(network, watch);
  return {
    kind: subject.source ? "Route" : network.reverse ? "Route from" : "Route to",
    name: watchName(network, { ...subject, pair: Boolean(subject.source) }),
    reading: network.measure(distance, watch.limit),
    tone: TONES[urgency(watch)] || "better",
    aside: [answer.note, limit, length, answer.route && accuracy].filter(Boolean).join(" · "),
    note: isAlertBehind ? `The last alert said ${network.measure(watch.alerted)}. The next is not due yet.` : "",
    stops: abridged(stopsOf(network, route, subject.source)),
    marks: { route: network.indexesOf(route), vertices: network.indexesOf([subject.vertex]), origin: network.indexes.get(subject.source) },
  };
}

// `answer` is what v1/route gave, or null if there is no source to measure from.
export function vertexView(network, subject, answer, mayChange) {
  const { vertex, source } = subject;
  const index = network.indexes.get(vertex);
  const view = { name: network.labelOf(vertex), links: linksOf(network, vertex), marks: { vertices: network.indexesOf([vertex]) } };
  const isSource = source ? source === vertex : network.sources.includes(index) || (!answer && network.pairSources.includes(index));
  if (isSource) return { ...view, ...sourceView(network, vertex, network.disabled.includes(index), mayChange) };
  if (!answer) return { ...view, kind: "Vertex", note: "No pair ends here, and the network has no source to measure from." };
  return { ...view, ...routeView(network, subject, answer) };
}

// The question whether these edges fail.
export function failureOf(network, edges) {
  const [{ u, v }] = edges;
  const name = linkName(network, u, v, isTwoWay(network, edges));
  const title = `${name} ${network.streetBetween(u, v) ? "closes here" : "fails"}`;
  return { title, events: edges.map((edge) => ({ op: "delete", u: edge.u, v: edge.v })), edges: [[u, v]] };
}

const changeButton = (links, isClosed, which) =>
  sendButton(links.map((link) => ({ ...link, op: isClosed ? "restore" : "delete" })), (isClosed ? "Reopen" : "Close") + which);

// `edges` is what page/edges gave. `mayChange` says whether the service takes events from the page.
export function linkView(network, subject, edges, mayChange) {
  if (!edges.length) return { kind: "Link", name: endsName(network, subject.u, subject.v), aside: "not in the graph" };
  const [{ u, v }] = edges;
  const bothWays = isTwoWay(network, edges);
  const members = membersOf(network, edges);
  const parts = members.slice(0, MAX_LINK_ROWS).map(({ u, v, link, name, text }) => {
    const event = { op: "delete", u, v, ...(link.id !== null && { link: link.id }) };
    // An event cannot single out a parallel link that has no id.
    const isAlone = link.id !== null || edges.find((edge) => edge.u === u).links.length === 1;
    const ask = { title: `${linkName(network, u, v)} fails (${name})`, events: [event], edges: [[u, v]] };
    const button = members.length > 1 && isAlone && !isDown(link) ? askButton(ask, "What if?") : "";
    const change = mayChange && members.length > 1 && isAlone ? changeButton([event], link.measured === null, "") : "";
    return element("li", isDown(link) ? "bad" : "", element("span", "", text), button, change);
  });
  const actions = [];
  if (edges.some(({ weight }) => weight !== null)) {
    const text = members.length === 1 ? "What if this fails?" : `What if ${members.length === 2 ? "both" : "all"} fail?`;
    actions.push(askButton(failureOf(network, edges), text));
  }
  const which = members.length === 1 ? " it" : members.length === 2 ? " both" : " all";
  for (const isClosed of mayChange ? [false, true] : []) {
    const changing = edges.filter(({ links }) => links.some(({ measured }) => (measured === null) === isClosed));
    const isWhole = members.every(({ link }) => (link.measured === null) === isClosed);
    // Reopening a whole edge would also undo the slowdowns of its open links, so those are reopened one by one.
    if (changing.length && (isWhole || !isClosed)) actions.push(changeButton(changing.map(({ u, v }) => ({ u, v })), isClosed, which));
  }
  return {
    kind: edges.some(({ links }) => links.length > 1) ? "Parallel links" : bothWays ? "Link" : "One-way link",
    name: linkName(network, u, v, bothWays),
    aside: network.streetBetween(u, v) ? endsName(network, u, v, bothWays) : "",
    parts,
    actions,
    marks: { ends: network.endsOf([[u, v]]) },
  };
}

export function incidentView(network, id) {
  const incident = network.incidents.find((one) => one.id === id);
  if (!incident) return { kind: "Incident", name: id, aside: "no longer listed" };
  const { active, edges, vertices } = incident;
  const ask = { incident: id, edges, vertices };
  const questions = [
    askButton({ ...ask, title: `${id} goes ahead as planned`, asPlanned: true }, "What will it do?"),
    askButton({ ...ask, title: `${id} begins now` }, "What if it began now?"),
  ];
  return {
    kind: active ? "Active incident" : "Planned incident",
    name: id,
    aside: describeTimes(incident),
    note: `It ${describeEffect(incident)} ${describePlace(network, incident)}.`,
    actions: active ? [] : questions,
    marks: { ends: network.endsOf(edges), vertices: network.indexesOf(vertices) },
  };
}

// `outlook` is what v1/outlook gave, or null.
export function periodView(network, outlook, start) {
  const period = outlook?.periods.find((one) => one.start === start);
  if (!period) return { kind: "Planned harm", name: "No harm is known for that time" };
  const ids = period.incidents.map(String);
  const incidents = network.incidents.filter(({ id }) => ids.includes(id));
  const harmed = period.watches.slice(0, MAX_LINK_ROWS).map((watch) => {
    const limit = urgency(watch) === 1 ? element("small", "", `${describeLimit(network, watch)} · `) : "";
    return listRow(subjectOf(watch), watchName(network, watch), element("span", TONES[urgency(watch)], limit, network.measure(watch.distance, watch.limit)));
  });
  return {
    kind: "Planned harm",
    name: describeSpan(period),
    note: `${listed(ids)} will then be active.`,
    parts: harmed,
    marks: {
      ends: network.endsOf(incidents.flatMap(({ edges }) => edges)),
      vertices: network.indexesOf([...period.watches.map(({ vertex }) => vertex), ...incidents.flatMap(({ vertices }) => vertices)]),
    },
  };
}

function showReasons(box) {
  byId("reasons").hidden = !box;
  if (!box) return;
  byId("reasons").dataset.tone = box.tone;
  setText("reasons-title", box.title);
  setText("reasons-text", box.text);
  updateList(byId("reasons-list"), box.rows ?? []);
}

export function showSelection(view, reasons) {
  byId("selected").hidden = !view;
  byId("nothing-selected").hidden = Boolean(view);
  if (!view) return;
  const texts = { kind: view.kind, name: view.name, distance: view.reading, bounds: view.aside, note: view.note };
  for (const [part, text] of Object.entries(texts)) setText(`selected-${part}`, text ?? "");
  byId("selected-distance").className = view.tone ?? "";
  updateList(byId("selected-route"), view.stops ?? []);
  updateList(byId("selected-parts"), view.parts ?? []);
  updateList(byId("selected-actions"), view.actions ?? []);
  showReasons(reasons);
  updateList(byId("selected-links"), view.links ?? []);
  byId("neighbours").hidden = !view.links?.length;
}

// The selected vertex, link or incident. Each view is what the panel says, and what the map marks.
import { byId, element, listRow, setText, subjectButton, updateList } from "./dom.js";
import { counted, percent, whole } from "./format.js";
import {
  TONES, describeEffect, describeLimit, describePlace, describeTimes, endsName, isDown, isTwoWay, legsOf, linkName, membersOf, urgency,
} from "./words.js";

const ROUTE_ENDS_SHOWN = 5;
const MAX_LINK_ROWS = 100;
const ROUNDING = 1e-9;

function stopsOf(network, route) {
  const legs = legsOf(network, route);
  const stop = (vertex) => subjectButton({ vertex }, "clip", network.labelOf(vertex));
  const link = (at) => ({ u: route[at], v: route[at + 1] });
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

// `answer` is what v1/route gave.
export function vertexView(network, answer) {
  const { vertex, distance, lower } = answer;
  const route = answer.route ?? [];
  const watch = network.watches.find((one) => one.vertex === vertex) ?? { distance, limit: null, alerted: null };
  const reading = network.measure(distance, watch.limit);
  const isAlertBehind = watch.alerted !== null && network.measure(watch.alerted) !== network.measure(distance);
  const accuracy = lower < distance * (1 - ROUNDING) ? `within ${percent(distance / lower - 1)}` : "exact";
  const isCounted = answer.route && !network.streets.some(Boolean);
  const limit = watch.limit !== null && describeLimit(network, watch);
  return {
    kind: network.reverse ? "Route from" : "Route to",
    name: network.labelOf(vertex),
    reading,
    tone: TONES[urgency(watch)] || "better",
    aside: [answer.note, limit, isCounted && counted(route.length - 1, "link"), answer.route && accuracy].filter(Boolean).join(" · "),
    note: isAlertBehind ? `The last alert said ${network.measure(watch.alerted)}. The next is not due yet.` : "",
    stops: abridged(stopsOf(network, route)),
    links: network.neighboursOf(vertex).slice(0, MAX_LINK_ROWS).map((v) =>
      listRow({ u: vertex, v }, network.labelOf(v), element("small", "", network.streetBetween(vertex, v) ?? "")),
    ),
    marks: { route: network.indexesOf(route), vertices: network.indexesOf([vertex]) },
  };
}

// The question whether these edges fail.
export function failureOf(network, edges) {
  const [{ u, v }] = edges;
  const name = linkName(network, u, v, isTwoWay(network, edges));
  const title = `${name} ${network.streetBetween(u, v) ? "closes here" : "fails"}`;
  return { title, events: edges.map((edge) => ({ op: "delete", u: edge.u, v: edge.v })), edges: [[u, v]] };
}

const askButton = (ask, text) => subjectButton({ ask }, "action", text);

// `edges` is what page/edges gave.
export function linkView(network, subject, edges) {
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
    return element("li", isDown(link) ? "bad" : "", element("span", "", text), button);
  });
  if (edges.some(({ weight }) => weight !== null)) {
    const text = members.length === 1 ? "What if this fails?" : `What if ${members.length === 2 ? "both" : "all"} fail?`;
    parts.push(element("li", "", askButton(failureOf(network, edges), text)));
  }
  return {
    kind: edges.some(({ links }) => links.length > 1) ? "Parallel links" : bothWays ? "Link" : "One-way link",
    name: linkName(network, u, v, bothWays),
    aside: network.streetBetween(u, v) ? endsName(network, u, v, bothWays) : "",
    parts,
    marks: { ends: network.endsOf([[u, v]]) },
  };
}

export function incidentView(network, id) {
  const incident = network.incidents.find((one) => one.id === id);
  if (!incident) return { kind: "Incident", name: id, aside: "no longer listed" };
  const { active, edges, vertices } = incident;
  const ask = { title: `${id} begins now`, incident: id, edges, vertices };
  return {
    kind: active ? "Active incident" : "Planned incident",
    name: id,
    aside: describeTimes(incident),
    note: `It ${describeEffect(incident)} ${describePlace(network, incident)}.`,
    parts: active ? [] : [element("li", "", askButton(ask, "What if it began now?"))],
    marks: { ends: network.endsOf(edges), vertices: network.indexesOf(vertices) },
  };
}

export function showSelection(view) {
  byId("selected").hidden = !view;
  byId("nothing-selected").hidden = Boolean(view);
  if (!view) return;
  const texts = { kind: view.kind, name: view.name, distance: view.reading, bounds: view.aside, note: view.note };
  for (const [part, text] of Object.entries(texts)) setText(`selected-${part}`, text ?? "");
  byId("selected-distance").className = view.tone ?? "";
  updateList(byId("selected-route"), view.stops ?? []);
  updateList(byId("selected-parts"), view.parts ?? []);
  updateList(byId("selected-links"), view.links ?? []);
  byId("neighbours").hidden = !view.links?.length;
}

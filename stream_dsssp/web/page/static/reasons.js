// Why the selected site is in trouble, or what it hangs by if it is one failure away from trouble.
import { element, listRow } from "./dom.js";
import { Follower } from "./follower.js";
import { getJson } from "./service.js";
import { TONES, keyOf, linkName, subjectOf, urgency } from "./words.js";

function causeRow(network, { kind, id, u, v, link, vertex, weight, usual, detour }) {
  const place = vertex === undefined ? linkName(network, u, v) + (link === undefined ? "" : ` (${link})`) : network.labelOf(vertex);
  const where = detour ? "on a detour" : "on its usual route";
  if (kind === "incident") return listRow({ incident: String(id) }, `Incident ${id}`, element("small", "", where), place);
  const subject = vertex === undefined ? { u, v } : { vertex };
  if (kind === "failure") return listRow(subject, `${place} is down`, element("small", "", where));
  const slowing = `${network.measure(weight, usual)}, normally ${network.measure(usual, weight)}`;
  return listRow(subject, `${place} is slow`, element("small", "", where), slowing);
}

function causesView(network, watch, { answer, problem }) {
  const view = { tone: TONES[urgency(watch)], title: watch.distance === null ? "Why it is cut off" : "Why it is over its limit" };
  if (!answer) return { ...view, text: problem ?? "Working it out…" };
  const { usual, causes, more_causes } = answer;
  const isAlwaysOver = usual !== null && watch.limit !== null && usual > watch.limit;
  const sentences = [
    usual === null ? "The graph file has no route to it." : `Normally ${network.measure(usual, watch.limit)}${isAlwaysOver ? ", which is over its limit too" : ""}.`,
    more_causes && "These are the first causes.",
  ];
  return { ...view, text: sentences.filter(Boolean).join(" "), rows: causes.map((cause) => causeRow(network, cause)) };
}

function riskView(network, watch, { failure }, { answer, problem }) {
  const view = { tone: "at-risk", title: "One failure away" };
  if (!answer) return { ...view, text: problem ?? "Working it out…" };
  const { edges, vertices, distance, route } = answer;
  const [u, v] = edges[0] ?? [];
  const link = failure[0].link === undefined ? "" : ` (${failure[0].link})`;
  const name = edges.length ? linkName(network, u, v, !network.directed || edges.length > 1) + link : network.labelOf(vertices[0]);
  const outcome = distance === null ? "it is cut off" : `the detour takes ${network.measure(distance, watch.limit)}`;
  return {
    ...view,
    text: `It hangs by this ${edges.length ? "link" : "site"}. Without it, ${outcome}.`,
    rows: [listRow(edges.length ? { u, v } : { vertex: vertices[0] }, name, element("small", "", "select"))],
    marks: { hangsBy: { ends: network.endsOf(edges), vertices: network.indexesOf(vertices) }, detour: network.indexesOf(route) },
  };
}

export class Reasons {
  #causes;
  #detour;

  constructor(onChange) {
    [this.#causes, this.#detour] = [new Follower(onChange), new Follower(onChange)];
  }

  // The box to show for this watch, or null. `watch` may be undefined.
  view(name, network, watch) {
    const isTroubled = watch && urgency(watch) > 0 && network.indexes.has(watch.vertex);
    const risk = watch && network.riskOf(watch);
    const query = watch && { network: name, ...subjectOf(watch) };
    const version = `${network.read_at} ${watch?.distance}`;
    const events = JSON.stringify(risk?.failure);
    this.#causes.follow(isTroubled ? keyOf(watch) : null, version, () => getJson("v1/why", query));
    this.#detour.follow(risk ? keyOf(watch) + events : null, version, () => getJson("page/detour", { ...query, events }));
    if (isTroubled) return causesView(network, watch, this.#causes);
    return risk ? riskView(network, watch, risk, this.#detour) : null;
  }
}

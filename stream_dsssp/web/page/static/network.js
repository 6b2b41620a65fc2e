// The graph and its changes, as arrays to draw from. map_data.py and live_data.py describe what arrives.
import { measure } from "./format.js";
import { keyOf, urgency } from "./words.js";

export const STATES = ["normal", "improved", "slowed", "weakened", "failed"];

const jsonFrom = (buffer, start) => JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, start)));

// Splits a body that holds a count, that many bytes, and JSON.
export function unpack(buffer) {
  const count = new DataView(buffer).getUint32(0, true);
  return [new Uint8Array(buffer, 4, count), jsonFrom(buffer, 4 + count)];
}

export class Network {
  #firstEnd;
  #nextEnd;
  #firstPlace;
  #newerAlerts = new Map();
  #risks = new Map();

  constructor(buffer, tag, directed) {
    const [vertices, links] = new Uint32Array(buffer, 0, 2);
    const endsAt = 8 + 8 * vertices;
    Object.assign(this, jsonFrom(buffer, endsAt + 12 * links));
    this.points = new Float32Array(buffer, 8, 2 * vertices);
    this.ends = new Uint32Array(buffer, endsAt, 2 * links);
    this.streetNumbers = new Uint32Array(buffer, endsAt + 8 * links, links);
    Object.assign(this, { tag, directed });
    this.hasStreets = this.streets.some(Boolean);
    this.#firstPlace = vertices - this.places.length;
    this.indexes = new Map();
    this.ids.forEach((id, index) => this.indexes.set(id, index));
    // For each vertex, a linked list of its positions in `ends`.
    [this.#firstEnd, this.#nextEnd] = [new Int32Array(vertices).fill(-1), new Int32Array(2 * links)];
    this.ends.forEach((vertex, at) => ([this.#nextEnd[at], this.#firstEnd[vertex]] = [this.#firstEnd[vertex], at]));
    this.sources = [];
    this.#take(new Uint8Array(), { undrawn: [], disabled: [], watches: [], incidents: [], down: [], counts: {} });
  }

  indexesOf(ids) {
    return ids.map((id) => this.indexes.get(id)).filter((index) => index !== undefined);
  }

  // For pairs of ids, the indexes in one flat list, as `ends` has them.
  endsOf(pairs) {
    return pairs.map((pair) => this.indexesOf(pair)).filter((ends) => ends.length === 2).flat();
  }

  label(index) {
    return this.names[index] || this.ids[index];
  }

  labelOf(id) {
    return this.names[this.indexes.get(id)] || id;
  }

  measure(value, other) {
    return measure(value, this.unit, other);
  }

  // The ends of the road that a place lies along, or undefined if the vertex is not a place.
  roadOf(index) {
    return this.places[index - this.#firstPlace];
  }

  placesWithRoads() {
    return this.places.map((road, rank) => [this.#firstPlace + rank, road]);
  }

  // The link that a route uses between two vertices. To or from a place, that is the road that it lies along.
  roadBetween(tail, head) {
    const road = this.roadOf(tail) ?? this.roadOf(head);
    return road && road[0] !== road[1] && (road.includes(tail) || road.includes(head)) ? road : [tail, head];
  }

  // The watches of a vertex, pairs included, the most urgent first.
  watchesAt(vertex) {
    return this.watches.filter((watch) => watch.vertex === vertex).sort((one, other) => this.rankOf(other) - this.rankOf(one));
  }

  watchOf({ vertex, source }) {
    return this.watches.find((watch) => watch.vertex === vertex && watch.source === source);
  }

  // Its row of v1/risks, if it is at risk. That answer may be older than the watch's trouble.
  riskOf(watch) {
    return urgency(watch) || !this.#risks.size ? undefined : this.#risks.get(keyOf(watch));
  }

  // 0 for a watch that is fine, 1 at risk, 2 over its limit, 3 cut off.
  rankOf(watch) {
    return urgency(watch) ? urgency(watch) + 1 : this.riskOf(watch) ? 1 : 0;
  }

  // Whether a click on this vertex asks what its outage would do. For the only source, the answer is plain.
  asksAboutOutage(index, isAsking) {
    return this.sources.includes(index) && !this.disabled.includes(index) && (isAsking || this.sources.length > 1);
  }

  applyRisks(rows) {
    this.#risks = new Map(rows.filter(({ at_risk }) => at_risk).map((row) => [keyOf(row), row]));
  }

  streetBetween(u, v) {
    const [tail, head] = this.roadBetween(this.indexes.get(u), this.indexes.get(v));
    const at = this.#positionsOf(tail).find((position) => this.ends[position ^ 1] === head);
    return at === undefined ? null : this.streets[this.streetNumbers[at >> 1]];
  }

  neighboursOf(id) {
    const index = this.indexes.get(id);
    const undrawn = this.undrawn.filter(([u, v]) => u === id || v === id).map(([u, v]) => (u === id ? v : u));
    return [...new Set([...this.#positionsOf(index).map((at) => this.ids[this.ends[at ^ 1]]), ...undrawn])];
  }

  flip() {
    for (let at = 1; at < this.points.length; at += 2) this.points[at] *= -1;
  }

  applyLiveData(buffer) {
    this.#take(...unpack(buffer));
  }

  noteAlerts(alerts) {
    for (const alert of alerts) this.#newerAlerts.set(keyOf(alert), alert);
  }

  // A large network's live data comes seldom. Meanwhile the watches follow their alerts.
  applyAlerts() {
    for (const [key, { timestamp }] of this.#newerAlerts) if (timestamp < this.read_at) this.#newerAlerts.delete(key);
    for (const watch of this.#newerAlerts.size ? this.watches : []) {
      const alert = this.#newerAlerts.get(keyOf(watch));
      if (!alert) continue;
      const { distance, limit = null, breached = false } = alert;
      Object.assign(watch, { distance, limit, breached, alerted: distance });
    }
  }

  #take(states, { disabled, ...facts }) {
    Object.assign(this, facts);
    this.#addInsertedVertices(this.undrawn);
    const changed = STATES.map(() => []);
    states.forEach((state, link) => state && changed[state].push(this.ends[2 * link], this.ends[2 * link + 1]));
    for (const [u, v, state] of this.undrawn) changed[state].push(...this.indexesOf([u, v]));
    this.changed = Object.fromEntries(STATES.map((name, state) => [name, changed[state]]));
    this.changed.planned = this.endsOf(this.incidents.flatMap(({ active, edges }) => (active ? [] : edges)));
    this.disabled = this.indexesOf(disabled);
    this.pairSources = this.indexesOf([...new Set(this.watches.map(({ source }) => source))]);
  }

  #positionsOf(index) {
    const positions = [];
    for (let at = this.#firstEnd[index] ?? -1; at >= 0; at = this.#nextEnd[at]) positions.push(at);
    return positions;
  }

  // Whole matches come first, then those at the start of the text, then the rest.
  find(query, most) {
    const wanted = query.toLowerCase();
    const ranks = [[], [], []];
    this.searchable ??= this.ids.map((id, index) => `\n${id}\n${this.names[index] ?? ""}\n`.toLowerCase());
    const [whole, start] = [`\n${wanted}\n`, `\n${wanted}`];
    this.searchable.forEach((text, index) => {
      if (!text.includes(wanted)) return;
      const rank = ranks[text.includes(whole) ? 0 : text.includes(start) ? 1 : 2];
      if (rank.length < most) rank.push(index);
    });
    return ranks.flat().slice(0, most);
  }

  // Each street comes with the ends of its middle link.
  findStreets(query, most) {
    const found = this.streets.filter((street) => street?.toLowerCase().includes(query.toLowerCase())).slice(0, most);
    return found.flatMap((street) => {
      const [number, links] = [this.streets.indexOf(street), []];
      for (let at = -1; (at = this.streetNumbers.indexOf(number, at + 1)) >= 0; ) links.push(at);
      const [u, v] = [0, 1].map((end) => this.ids[this.ends[2 * links[links.length >> 1] + end]]);
      return links.length ? [{ street, u, v }] : [];
    });
  }

  // An inserted vertex has no coordinates, so it goes beside the vertex it was joined to.
  #addInsertedVertices(links) {
    const fresh = new Set(links.flatMap((link) => link.slice(0, 2)).filter((id) => !this.indexes.has(id)));
    if (!fresh.size) return;
    const points = new Float32Array(this.points.length + 2 * fresh.size);
    points.set(this.points);
    const reach = 0.3 / Math.sqrt(this.ids.length + 1);
    for (const [u, v] of links) {
      for (const [id, neighbour] of [[u, v], [v, u]]) {
        if (this.indexes.has(id)) continue;
        const index = this.ids.push(id) - 1;
        const beside = 2 * this.indexes.get(neighbour);
        this.indexes.set(id, index);
        points[2 * index] = (points[beside] ?? 0) + reach * Math.cos(index * 2.4);
        points[2 * index + 1] = (points[beside + 1] ?? 0) + reach * Math.sin(index * 2.4);
      }
    }
    this.points = points;
    this.searchable = null;
  }
}

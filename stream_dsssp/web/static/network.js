// The graph and its changes, as arrays to draw from. geometry.py describes what arrives.

const linkKey = (u, v) => u * 2 ** 26 + v;

export class Network {
  constructor(buffer, directed) {
    const [vertices, links] = new Uint32Array(buffer, 0, 2);
    const pointsAt = 8 + 8 * links;
    const endsAt = pointsAt + 8 * vertices;
    const text = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, endsAt + 8 * links)));
    this.weights = new Float64Array(buffer, 8, links);
    this.points = new Float32Array(buffer, pointsAt, 2 * vertices);
    this.ends = new Uint32Array(buffer, endsAt, 2 * links);
    this.ids = text.ids;
    this.names = text.names ?? [];
    this.estimated = text.estimated;
    this.hidden = text.hidden;
    this.directed = directed;
    this.indexes = new Map();
    this.ids.forEach((id, index) => this.indexes.set(id, index));
    this.sources = [];
    this.applyOverlay({ links: [], disabled: [], watches: [] });
  }

  indexesOf(ids) {
    return ids.map((id) => this.indexes.get(id)).filter((index) => index !== undefined);
  }

  label(index) {
    return this.names[index] || this.ids[index];
  }

  labelOf(id) {
    return this.names[this.indexes.get(id)] || id;
  }

  applyOverlay({ links, disabled, watches, more_watches }) {
    this.#addInsertedVertices(links.filter((link) => link[4]));
    this.changes = new Map();
    this.changed = { failed: [], slowed: [], improved: [] };
    for (const [tail, head, weight, original, inserted] of links) {
      const [u, v] = this.indexesOf([tail, head]);
      if (weight === original && !inserted) continue;
      const state = weight === null ? "failed" : weight > original ? "slowed" : "improved";
      this.changes.set(linkKey(u, v), { u, v, weight, original, state });
      this.changed[state].push(u, v);
    }
    this.disabled = this.indexesOf(disabled);
    this.watches = watches;
    this.moreWatches = more_watches;
  }

  // The link between two vertices as it is now, or undefined if neither drawn nor changed.
  link(u, v) {
    const change = this.changes.get(linkKey(u, v)) ?? (this.directed ? undefined : this.changes.get(linkKey(v, u)));
    if (change) return change;
    const { ends, weights } = this;
    for (let at = 0; at < ends.length; at += 2) {
      if ((ends[at] === u && ends[at + 1] === v) || (!this.directed && ends[at] === v && ends[at + 1] === u)) {
        return { u, v, weight: weights[at / 2], original: weights[at / 2], state: "normal" };
      }
    }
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

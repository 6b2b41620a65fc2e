// Colours the roads by distance, by nearest source, or by being beyond a distance. colouring.py describes what arrives.
import { byId, element, setText, updateList } from "./dom.js";
import { Follower } from "./follower.js";
import { clock, counted, percent, symbolOf } from "./format.js";
import { unpack } from "./network.js";
import { colour, sourceColour } from "./paint.js";
import { request } from "./service.js";

const [NEVER_REACHABLE, CUT_OFF, FIRST_REACHABLE] = [0, 1, 2];
const MAX_LISTED_SOURCES = 8;

function colourOf(by, kind) {
  if (kind < FIRST_REACHABLE) return colour(kind === CUT_OFF ? "failed" : "never");
  const rank = kind - FIRST_REACHABLE;
  if (by === "source") return sourceColour(rank);
  return colour(by === "beyond" ? ["within", "range-5"][rank] : `range-${rank}`);
}

function namesOf(network, { by, bounds }) {
  if (by === "source") return network.sources.slice(0, MAX_LISTED_SOURCES).map((index) => network.label(index));
  const limits = bounds.map((bound) => network.measure(bound));
  if (by === "beyond") return ["Within", "Beyond"];
  return [...limits.map((limit) => `≤ ${limit}`), "More"];
}

function scaleRows(network, colours) {
  const { by, counts, classes } = colours;
  const row = (kind, name) => {
    const [swatch, count] = [element("i"), counts[kind] ?? 0];
    swatch.style.background = colourOf(by, kind);
    const hasShare = by !== "distance" || kind < FIRST_REACHABLE;
    const item = element("li", "", swatch, name, hasShare ? element("b", "", percent(count / classes.length)) : "");
    item.title = counted(count, "vertex", "vertices");
    return item;
  };
  const unreachable = [[CUT_OFF, "Cut off now"], [NEVER_REACHABLE, "Never reachable"]].filter(([kind]) => counts[kind]);
  return [...namesOf(network, colours).map((name, rank) => row(FIRST_REACHABLE + rank, name)), ...unreachable.map((pair) => row(...pair))];
}

async function fetchColours(query, known) {
  const response = await request("page/colours", query, { headers: known ? { "If-None-Match": known.tag } : {} });
  const asOf = Number(response.headers.get("X-As-Of"));
  if (response.status === 304) return Object.assign(known, { asOf });
  const [classes, facts] = unpack(await response.arrayBuffer());
  const palette = () => Array.from(facts.counts, (_, kind) => colourOf(facts.by, kind));
  return { ...facts, classes, palette, asOf, tag: response.headers.get("ETag") };
}

export class Colouring {
  #colours;

  // `address` may name the scheme, as `colour` and `beyond`.
  constructor(map, address, onChange) {
    this.map = map;
    this.#colours = new Follower(onChange);
    this.beyond = address.beyond;
    byId("colour-by").value = address.colour ?? "";
    byId("colour-by").selectedIndex = Math.max(0, byId("colour-by").selectedIndex);
    byId("colour-by").onchange = onChange;
    byId("beyond").oninput = ({ target }) => {
      if (target.value === "" || !target.validity.valid) return;
      this.beyond = Number((target.valueAsNumber * this.#fieldUnit[1]).toPrecision(15));
      onChange();
    };
  }

  // What the address should hold, so that it can be shared.
  get choice() {
    const by = byId("colour-by").value;
    return { ...(by && { colour: by }), ...(by === "beyond" && this.beyond !== undefined && { beyond: this.beyond }) };
  }

  // People think of travel times in minutes.
  get #fieldUnit() {
    const symbol = symbolOf(this.map.network.unit);
    return symbol === "s" ? ["min", 60] : [symbol ?? "", 1];
  }

  // `supposed` is the what-if in view, if any. One that is about events is coloured as if they had happened.
  refresh(name, supposed) {
    const { network } = this.map;
    const { colour: by, ...limit } = network.sources.length ? this.choice : {};
    const events = supposed?.events && { events: JSON.stringify(supposed.events) };
    const query = { network: name, by, ...limit, ...events };
    // The distance is not part of the topic, so that the map does not flash while one is typed.
    const topic = by ? JSON.stringify([network.tag, by, events]) : null;
    const version = `${limit.beyond} ${events ? supposed.askedAt : Math.floor(performance.now() / 500)}`;
    const { answer, problem } = this.#colours.follow(topic, version, (known) => fetchColours(query, known));
    this.map.colourRoads(answer);

    byId("colouring").hidden = !network.sources.length;
    byId("beyond-field").hidden = by !== "beyond";
    setText("beyond-unit", this.#fieldUnit[0]);
    if (answer?.by === "beyond" && document.activeElement !== byId("beyond")) {
      byId("beyond").value = Number(((this.beyond ?? answer.bounds[0]) / this.#fieldUnit[1]).toPrecision(6));
    }
    const remark = answer && supposed ? [element("li", "supposed", events ? "as it would be" : "as it really is")] : [];
    if (answer?.asOf) remark.push(element("li", "", `as of ${clock(answer.asOf)}`));
    updateList(byId("scale"), answer ? [...scaleRows(network, answer), ...remark] : [], by && (problem ?? "Working it out…"));
  }
}

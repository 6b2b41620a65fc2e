// "What if?", kept apart from the real state: it has its own panel, its own colour, and a border around the map.
import { byId, element, listRow, setText, updateList } from "./dom.js";
import { clock, counted, moment, whole } from "./format.js";
import { getJson, postJson } from "./service.js";
import { describeLimit, isOver, keyOf, listed, subjectOf, urgency, watchName } from "./words.js";

const MAX_ROWS = 200;
const MAX_MOMENTS = 8;

const asWatch = ({ after, limit, breached }) => ({ distance: after, limit, breached });

function verdictOn(changes) {
  if (!changes.length) return "No watched site would move.";
  const cut = changes.filter(({ after }) => after === null).length;
  const over = changes.filter((change) => urgency(asWatch(change)) === 1).length;
  const parts = [`${counted(changes.length, "site")} would move`, over && `${whole(over)} over the limit`, cut && `${whole(cut)} cut off`];
  return `${parts.filter(Boolean).join(", ")}. These distances are exact.`;
}

function row(network, change) {
  const { before, after, limit, at } = change;
  const limitIsNear = limit !== null && network.measure(limit) === network.measure(after);
  const move = `${network.measure(before, after)} → ${network.measure(after, limitIsNear ? limit : before)}`;
  const over = urgency(asWatch(change)) === 1 ? `would be ${describeLimit(network, asWatch(change))}` : "";
  const remarks = over || at ? [at ? `from ${moment(at)}` : "", over] : [];
  return listRow(subjectOf(change), watchName(network, change), element("span", "supposed", move), ...remarks);
}

// What a planned incident adds to the others of its time. Things get worse only when an incident begins,
// so it is enough to look at those moments, and to keep the worst for each watch.
async function askAsPlanned(post, network, incident) {
  const { overlaps } = await post({ events: [incident] });
  const starts = overlaps.map((id) => network.incidents.find((other) => other.id === String(id))?.start);
  const moments = [...new Set([incident.start, ...starts.filter((start) => start > incident.start)])];
  const worst = new Map();
  for (const at of moments.slice(0, MAX_MOMENTS)) {
    // It is already part of the plan, so its effect is the reverse of clearing it.
    const { changes } = await post({ at, events: [{ op: "clear", id: incident.id }] });
    for (const { before: after, after: before, ...watch } of changes) {
      const known = worst.get(keyOf(watch));
      if (known && (known.after ?? Infinity) >= (after ?? Infinity)) continue;
      worst.set(keyOf(watch), { ...watch, before, after, at, breached: isOver(after, watch.limit) });
    }
  }
  const isPartial = moments.length > MAX_MOMENTS || starts.includes(undefined);
  const counting = isPartial ? `Of the ${whole(overlaps.length)} incidents that overlap it, only the earliest are counted.` : `This counts ${listed(overlaps)}, planned for the same time.`;
  return { changes: [...worst.values()], remark: overlaps.length ? counting : "No planned incident overlaps it." };
}

async function answer(name, network, { events, incident: id, asPlanned }) {
  const post = (body) => postJson("v1/what-if", { network: name }, body);
  if (events) return post({ events });
  const incident = await getJson("page/incident", { network: name, id });
  return asPlanned ? askAsPlanned(post, network, incident) : post({ events: [incident] });
}

export class WhatIf {
  // The question in view, with the network's `name` and the time that it was `askedAt`; or null.
  supposed = null;

  constructor(map, onChange) {
    Object.assign(this, { map, onChange });
    byId("leave-what-if").onclick = () => this.leave();
    byId("ask-again").onclick = () => this.ask(this.supposed.name, this.supposed);
    document.addEventListener("keydown", ({ key, target }) => key === "Escape" && !target.closest("#finder") && this.leave());
  }

  // A question has a `title`, `events` or an `incident`'s id, and the `edges` and `vertices` to mark.
  async ask(name, question) {
    const asked = (this.supposed = { ...question, name, askedAt: Date.now() });
    this.#show(question, [], "Working it out…", "");
    this.onChange();
    try {
      const { changes, remark = "" } = await answer(name, this.map.network, question);
      if (asked === this.supposed) this.#show(question, changes, `${verdictOn(changes)} ${remark}`.trim(), `as of ${clock(Date.now())}`);
    } catch (error) {
      if (asked === this.supposed) this.#show(question, [], `No answer: ${error.message}`, "");
    }
  }

  noteChange() {
    byId("ask-again").hidden = false;
  }

  leave() {
    if (document.activeElement.closest("#what-if, #supposing")) byId("canvas").focus();
    this.supposed = null;
    byId("what-if").hidden = byId("supposing").hidden = true;
    this.map.suppose(null);
    this.onChange();
  }

  #show({ title, edges = [], vertices = [] }, changes, verdict, time) {
    const { network } = this.map;
    byId("what-if").hidden = byId("supposing").hidden = false;
    byId("ask-again").hidden = true;
    setText("question", `${title}?`);
    setText("verdict", verdict);
    setText("what-if-time", time);
    const worstFirst = changes.toSorted((one, other) => urgency(asWatch(other)) - urgency(asWatch(one)));
    updateList(byId("outcomes"), worstFirst.slice(0, MAX_ROWS).map((change) => row(network, change)));
    const moved = network.indexesOf(changes.map(({ vertex }) => vertex));
    this.map.suppose({ ends: network.endsOf(edges), vertices: network.indexesOf(vertices), moved });
  }
}

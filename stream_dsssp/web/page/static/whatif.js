// "What if?", kept apart from the real state: its own panel, its own colour, and a frame around the map.
import { byId, element, listRow, setText, updateList } from "./dom.js";
import { clock, counted, whole } from "./format.js";
import { getJson, postJson } from "./service.js";
import { describeLimit, urgency } from "./words.js";

const MAX_ROWS = 200;

const asWatch = ({ after, limit, breached }) => ({ distance: after, limit, breached });

function verdictOn(changes) {
  if (!changes.length) return "No watched site would move.";
  const cut = changes.filter(({ after }) => after === null).length;
  const over = changes.filter((change) => urgency(asWatch(change)) === 1).length;
  const parts = [`${counted(changes.length, "site")} would move`, over && `${whole(over)} over the limit`, cut && `${whole(cut)} cut off`];
  return `${parts.filter(Boolean).join(", ")}. These distances are exact.`;
}

function row(network, change) {
  const { vertex, before, after, limit } = change;
  const limitIsNear = limit !== null && network.measure(limit) === network.measure(after);
  const move = `${network.measure(before, after)} → ${network.measure(after, limitIsNear ? limit : before)}`;
  const remarks = urgency(asWatch(change)) === 1 ? ["", `would be ${describeLimit(network, asWatch(change))}`] : [];
  return listRow({ vertex }, network.labelOf(vertex), element("span", "supposed", move), ...remarks);
}

export class WhatIf {
  #asked = null;

  constructor(map) {
    this.map = map;
    byId("leave-what-if").onclick = () => this.leave();
    byId("ask-again").onclick = () => this.ask(this.#asked.name, this.#asked.question);
    document.addEventListener("keydown", ({ key, target }) => key === "Escape" && !target.closest("#finder") && this.leave());
  }

  // A question has a `title`, `events` or an `incident`'s id, and the `edges` and `vertices` to mark.
  async ask(name, question) {
    const asked = (this.#asked = { name, question });
    this.#show(question, [], "Working it out…", "");
    try {
      const events = question.events ?? [await getJson("page/incident", { network: name, id: question.incident })];
      const { changes } = await postJson("v1/what-if", { network: name }, { events });
      if (asked === this.#asked) this.#show(question, changes, verdictOn(changes), `as of ${clock(Date.now())}`);
    } catch (error) {
      if (asked === this.#asked) this.#show(question, [], `No answer: ${error.message}`, "");
    }
  }

  noteChange() {
    byId("ask-again").hidden = false;
  }

  leave() {
    if (document.activeElement.closest("#what-if, #supposing")) byId("canvas").focus();
    this.#asked = null;
    byId("what-if").hidden = byId("supposing").hidden = true;
    this.map.mark({ supposed: null });
  }

  #show({ title, edges, vertices = [] }, changes, verdict, time) {
    const { network } = this.map;
    byId("what-if").hidden = byId("supposing").hidden = false;
    byId("ask-again").hidden = true;
    setText("question", `${title}?`);
    setText("verdict", verdict);
    setText("what-if-time", time);
    const worstFirst = changes.toSorted((one, other) => urgency(asWatch(other)) - urgency(asWatch(one)));
    updateList(byId("outcomes"), worstFirst.slice(0, MAX_ROWS).map((change) => row(network, change)));
    const moved = network.indexesOf(changes.map(({ vertex }) => vertex));
    this.map.mark({ supposed: { ends: network.endsOf(edges), vertices: network.indexesOf(vertices), moved } });
  }
}

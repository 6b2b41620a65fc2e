import { byId, element, subjectButton } from "./dom.js";

const MAX_MATCHES = 8;

export function enableSearch(currentNetwork) {
  const [input, matches] = [byId("search"), byId("matches")];
  input.oninput = input.onfocus = () => {
    const [network, query] = [currentNetwork(), input.value.trim()];
    matches.hidden = !network || !query;
    if (matches.hidden) return;
    const rows = network.find(query, MAX_MATCHES).map((index) => {
      const id = network.ids[index];
      const parts = [element("span", "", network.label(index)), element("small", "", network.names[index] ? id : "")];
      return element("li", "", subjectButton({ vertex: id }, "", ...parts));
    });
    for (const { street, u, v } of network.findStreets(query, MAX_MATCHES - rows.length)) {
      rows.push(element("li", "", subjectButton({ u, v }, "", element("span", "", street), element("small", "", "street"))));
    }
    matches.replaceChildren(...(rows.length ? rows : [element("li", "empty", "Nothing matches")]));
  };
  byId("finder").onkeydown = (event) => {
    const stops = [input, ...matches.querySelectorAll("button")];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key === "Enter" && event.target === input && input.value.trim()) {
      stops[1]?.click();
    } else if (event.key === "Escape") {
      matches.hidden = true;
    }
  };
  document.addEventListener("click", (event) => {
    if (event.target !== input) matches.hidden = true;
  });
}

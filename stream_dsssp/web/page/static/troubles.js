// The lists of what is down, and of active and planned incidents.
import { byId, element, listRow, setText, updateList } from "./dom.js";
import { counted, moment, whole } from "./format.js";
import { describeEffect, describePlace, describeTimes, isDown, isTwoWay, linkName, whyDown } from "./words.js";

const MAX_VERTEX_ROWS = 100;

function describeOutage({ weight, links }) {
  if (links.length === 1) return whyDown(links[0]);
  const down = links.filter(isDown).map((link) => `${link.id ?? "a link"} ${whyDown(link)}`);
  return [weight === null ? `all ${links.length} down` : `${links.length - down.length} of ${links.length} up`, ...down].join(" · ");
}

// Both ways of a link are one row, and so are the links of a street that are down for one reason.
function linkRows(network) {
  const groups = Map.groupBy(network.down, (edge) =>
    JSON.stringify([network.streetBetween(edge.u, edge.v) ?? [edge.u, edge.v].sort(), describeOutage(edge)]),
  );
  return [...groups.values()].map((edges) => {
    const [{ u, v, weight }] = edges;
    const name = linkName(network, u, v, isTwoWay(network, edges));
    const reading = element("span", `clip ${weight === null ? "bad" : ""}`, describeOutage(edges[0]));
    return listRow({ u, v }, edges.length > 2 ? `${name} (${counted(edges.length, "link")})` : name, reading);
  });
}

function vertexRow(network, index) {
  const vertex = network.ids[index];
  const closing = network.incidents.find((one) => one.active && one.factor === null && one.vertices.includes(vertex));
  return listRow({ vertex }, network.label(index), element("span", "clip bad", closing ? `closed by ${closing.id}` : "out of service"));
}

function incidentRow(network, incident) {
  const state = incident.active ? `active ${describeTimes(incident)}` : `planned for ${moment(incident.start)}`;
  const effect = `${describeEffect(incident)} ${describePlace(network, incident)}`;
  return listRow({ incident: incident.id }, incident.id, element("span", incident.active ? "clip bad" : "clip", state), effect);
}

const tally = (listed, total) => (listed < total ? `${whole(listed)} of ${whole(total)}` : whole(total));

export function showTroubles(network) {
  const { disabled, down, counts, incidents } = network;
  const vertices = disabled.slice(0, MAX_VERTEX_ROWS).map((index) => vertexRow(network, index));
  updateList(byId("down"), [...vertices, ...linkRows(network)], "Nothing is down.");
  setText("down-summary", tally(vertices.length + down.length, disabled.length + counts.failed + counts.weakened));
  updateList(byId("incidents"), incidents.map((incident) => incidentRow(network, incident)), "None active or planned.");
  setText("incident-summary", tally(incidents.length, network.incident_count));
}

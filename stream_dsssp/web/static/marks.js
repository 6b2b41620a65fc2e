// What is painted afresh each frame: the route, sources, watches, ripples and names.
import { shortened } from "./format.js";
import { colour } from "./paint.js";

export const RIPPLE_MILLISECONDS = 1400;
const MAX_LABELS = 40;

function ring(context, [x, y], radius, stroke, width, fill) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { strokeStyle: stroke, lineWidth: width, fillStyle: fill ?? "transparent" });
  if (fill) context.fill();
  context.stroke();
}

function trace(context, spots, stroke, passes) {
  context.beginPath();
  for (const [x, y] of spots) context.lineTo(x, y);
  context.strokeStyle = stroke;
  for (const [lineWidth, globalAlpha] of passes) Object.assign(context, { lineWidth, globalAlpha }).stroke();
  context.globalAlpha = 1;
}

function diamond(context, [x, y]) {
  context.beginPath();
  for (const [right, down] of [[0, -9], [9, 0], [0, 9], [-9, 0]]) context.lineTo(x + right, y + down);
  context.closePath();
  Object.assign(context, { strokeStyle: colour("ground"), lineWidth: 4, fillStyle: colour("source") });
  context.stroke();
  context.fill();
}

// Earlier labels win; one that would overlap another tries the other side, then gives way.
function label(context, camera, network, indexes) {
  const taken = [];
  const free = (x, y, width) =>
    x > 0 && x + width < camera.width &&
    taken.every((box) => x > box.x + box.width + 6 || x + width + 6 < box.x || Math.abs(y - box.y) > 15);
  Object.assign(context, { font: `600 12px ${colour("font")}`, textBaseline: "middle", lineWidth: 4 });
  Object.assign(context, { strokeStyle: colour("ground"), fillStyle: colour("text") });
  for (const index of new Set(indexes)) {
    const [x, y] = camera.project(network.points, index);
    if (!camera.sees([x, y])) continue;
    const text = shortened(network.label(index), 28);
    const { width } = context.measureText(text);
    const left = [x + 13, x - 13 - width].find((start) => free(start, y, width));
    if (left === undefined) continue;
    context.strokeText(text, left, y);
    context.fillText(text, left, y);
    if (taken.push({ x: left, y, width }) === MAX_LABELS) return;
  }
}

export function paintMarks(context, camera, network, { route, selected, hover, ripples }) {
  const at = (index) => camera.project(network.points, index);
  context.lineJoin = context.lineCap = "round";
  trace(context, route.map(at), colour("route"), [[11, 0.14], [3, 1]]);
  if (hover?.link) trace(context, [at(hover.link.u), at(hover.link.v)], colour("text"), [[9, 0.2], [2, 0.9]]);
  if (route.length < 30) for (const index of route) ring(context, at(index), 3.5, colour("route"), 2, colour("ground"));

  const watched = [];
  const crowded = network.watches.length > 60;
  for (const watch of network.watches) {
    const index = network.indexes.get(watch.vertex);
    if (index === undefined || !camera.sees(at(index), 10)) continue;
    const tone = colour(watch.distance === null ? "failed" : watch.breached ? "slowed" : "watched");
    ring(context, at(index), crowded ? 3 : 5.5, tone, crowded ? 1.3 : 2.2, colour("ground"));
    watched.push(index);
  }
  for (const index of network.sources) diamond(context, at(index));
  for (const { index, tone, start } of ripples) {
    const age = Math.min(1, (performance.now() - start) / RIPPLE_MILLISECONDS);
    context.globalAlpha = 1 - age;
    ring(context, at(index), 7 + 24 * Math.sqrt(age), colour(tone), 2);
  }
  context.globalAlpha = 1;
  if (selected !== undefined) ring(context, at(selected), 10, colour("route"), 2);
  if (hover?.vertex !== undefined) ring(context, at(hover.vertex), 8, colour("text"), 1.5);

  const named = (index) => network.names[index];
  const everyVertex = network.ids.length <= MAX_LABELS ? network.ids.keys() : [];
  label(context, camera, network, [
    ...(selected === undefined ? [] : [selected]),
    ...network.sources,
    ...(watched.length <= MAX_LABELS ? watched : []),
    ...route.filter(named),
    ...everyVertex,
  ]);
}

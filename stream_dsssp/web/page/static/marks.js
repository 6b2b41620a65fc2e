// What is painted afresh each frame: the selection, sources, watches, ripples, a what-if and names.
import { shortened } from "./format.js";
import { colour } from "./paint.js";
import { legsOf, urgency } from "./words.js";

export const RIPPLE_MILLISECONDS = 1400;
const MAX_LABELS = 40;
const MAX_CROSSES = 4;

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

function traceLinks(context, at, ends, stroke, passes) {
  for (let end = 0; end < ends.length; end += 2) trace(context, [at(ends[end]), at(ends[end + 1])], stroke, passes);
}

// Boxes and crosses, in a colour that nothing real has.
function suppose(context, at, { ends, vertices, moved }) {
  const stroke = colour("supposed");
  context.setLineDash([2, 7]);
  traceLinks(context, at, ends, stroke, [[4, 1]]);
  context.setLineDash([]);
  const crosses = vertices.map(at);
  for (let end = 0; end < Math.min(ends.length, 2 * MAX_CROSSES); end += 2) {
    crosses.push([0, 1].map((axis) => (at(ends[end])[axis] + at(ends[end + 1])[axis]) / 2));
  }
  for (const [x, y] of crosses) {
    for (const slant of [-7, 7]) trace(context, [[x - 7, y - slant], [x + 7, y + slant]], stroke, [[3, 1]]);
  }
  Object.assign(context, { strokeStyle: stroke, lineWidth: 2 });
  for (const [x, y] of moved.map(at)) context.strokeRect(x - 10, y - 10, 20, 20);
}

// Earlier labels win; one that would overlap another or a source tries the other side, then gives way.
function label(context, camera, points, labels, sources) {
  const taken = sources.slice(0, MAX_LABELS).map((index) => camera.project(points, index)).map(([x, y]) => ({ x: x - 4, y, width: 8 }));
  const most = taken.length + MAX_LABELS;
  const free = (x, y, width) =>
    x > 0 && x + width < camera.width &&
    taken.every((box) => x > box.x + box.width + 6 || x + width + 6 < box.x || Math.abs(y - box.y) > 15);
  Object.assign(context, { font: `600 12px ${colour("font")}`, textBaseline: "middle", lineWidth: 4 });
  context.strokeStyle = colour("ground");
  for (const [index, [name, tone]] of labels) {
    const [x, y] = camera.project(points, index);
    if (!camera.sees([x, y])) continue;
    const text = shortened(name, 28);
    const { width } = context.measureText(text);
    const left = [x + 14, x - 14 - width].find((start) => free(start, y, width));
    if (left === undefined) continue;
    context.fillStyle = colour(tone);
    context.strokeText(text, left, y);
    context.fillText(text, left, y);
    if (taken.push({ x: left, y, width }) === most) return;
  }
}

function chooseLabels(network, { route, vertices, supposed }, tones) {
  const few = (indexes) => (indexes.length <= MAX_LABELS ? indexes : []);
  const troubled = [...tones.keys()].filter((index) => tones.get(index) !== "watched");
  const named = [
    ...few(vertices),
    ...network.sources,
    ...few(supposed?.moved ?? []),
    ...few(troubled),
    ...few([...tones.keys()]),
    ...route.filter((index) => network.names[index]),
    ...(network.ids.length <= MAX_LABELS ? network.ids.keys() : []),
  ];
  const toneOf = (index) => (troubled.includes(index) ? tones.get(index) : "text");
  const labels = new Map(named.map((index) => [index, [network.label(index), toneOf(index)]]));
  for (const { street, first, last } of legsOf(network, route.map((index) => network.ids[index]))) {
    const middle = route[(first + last) >> 1];
    if (street && !labels.has(middle)) labels.set(middle, [street, "route"]);
  }
  return labels;
}

export function paintMarks(context, camera, network, marks) {
  const { vertices, ends, supposed, hover, ripples } = marks;
  // The real route could be taken for the supposed one.
  const route = supposed ? [] : marks.route;
  const at = (index) => camera.project(network.points, index);
  context.lineJoin = context.lineCap = "round";
  trace(context, route.map(at), colour("route"), [[11, 0.14], [3, 1]]);
  traceLinks(context, at, ends, colour("text"), [[12, 0.25]]);
  traceLinks(context, at, hover?.link ?? [], colour("text"), [[9, 0.2], [2, 0.9]]);
  if (route.length < 30) for (const index of route) ring(context, at(index), 3.5, colour("route"), 2, colour("ground"));

  const tones = new Map();
  const crowded = network.watches.length > 60;
  for (const watch of network.watches) {
    const index = network.indexes.get(watch.vertex);
    if (index === undefined || !camera.sees(at(index), 10)) continue;
    const tone = ["watched", "slowed", "failed"][urgency(watch)];
    ring(context, at(index), crowded ? 3 : 5.5, colour(tone), crowded ? 1.3 : 2.2, colour("ground"));
    // Filled too, so that trouble does not show by colour alone.
    if (urgency(watch)) ring(context, at(index), crowded ? 1 : 1.5, colour(tone), 2, colour(tone));
    tones.set(index, tone);
  }
  for (const index of network.sources) diamond(context, at(index));
  for (const { index, tone, start } of ripples) {
    const age = Math.min(1, (performance.now() - start) / RIPPLE_MILLISECONDS);
    context.globalAlpha = 1 - age;
    ring(context, at(index), 7 + 24 * Math.sqrt(age), colour(tone), 2);
  }
  context.globalAlpha = 1;
  for (const index of vertices) ring(context, at(index), 10, colour("text"), 1.5);
  if (hover?.vertex !== undefined) ring(context, at(hover.vertex), 8, colour("text"), 1.5);
  if (supposed) suppose(context, at, supposed);
  label(context, camera, network.points, chooseLabels(network, { ...marks, route }, tones), network.sources);
}

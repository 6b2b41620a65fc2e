// What is painted afresh every time: the selection, sources, watches, ripples, a what-if and names.
import { shortened } from "./format.js";
import { colour, sourceColour } from "./paint.js";
import { legsOf } from "./words.js";

export const RIPPLE_MILLISECONDS = 1400;
const MAX_LABELS = 40;
const MAX_CROSSES = 4;
// A class is one byte in colouring.py, so further sources repeat the colours of the first.
const SOURCE_CLASSES = 254;
// By a watch's rank.
const WATCH_COLOURS = ["watched", "at-risk", "slowed", "failed"];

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

function cross(context, [x, y], size, stroke, width) {
  for (const slant of [-size, size]) trace(context, [[x - size, y - slant], [x + size, y + slant]], stroke, [[width, 1]]);
}

function diamond(context, [x, y], fill, isDown) {
  context.beginPath();
  for (const [right, down] of [[0, -9], [9, 0], [0, 9], [-9, 0]]) context.lineTo(x + right, y + down);
  context.closePath();
  Object.assign(context, { strokeStyle: colour("ground"), lineWidth: 4, fillStyle: isDown ? colour("ground") : fill });
  context.stroke();
  context.fill();
  if (!isDown) return;
  Object.assign(context, { strokeStyle: colour("failed"), lineWidth: 2 }).stroke();
  cross(context, [x, y], 8, colour("failed"), 2);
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
  for (const spot of crosses) cross(context, spot, 7, stroke, 3);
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
    const left = [x + 16, x - 16 - width].find((start) => free(start, y, width));
    if (left === undefined) continue;
    context.fillStyle = colour(tone);
    context.strokeText(text, left, y);
    context.fillText(text, left, y);
    if (taken.push({ x: left, y, width }) === most) return;
  }
}

function chooseLabels(network, { route, vertices, supposed, origin }, tones) {
  const few = (indexes) => (indexes.length <= MAX_LABELS ? indexes : []);
  const troubled = [...tones.keys()].filter((index) => tones.get(index) !== "watched");
  const named = [
    ...few(vertices),
    ...network.sources,
    ...(origin === undefined ? [] : [origin]),
    ...few(supposed?.moved ?? []),
    ...few(troubled),
    ...few([...tones.keys()]),
    ...few(network.pairSources),
    ...route.filter((index) => network.names[index]),
    ...(network.ids.length <= MAX_LABELS ? network.ids.keys() : []),
  ];
  const toneOf = (index) => (troubled.includes(index) ? tones.get(index) : "text");
  const labels = new Map(named.map((index) => [index, [network.label(index), toneOf(index)]]));
  for (const index of network.sources.filter((one) => network.disabled.includes(one))) {
    labels.set(index, [network.label(index), "failed"]);
  }
  const streets = new Set();
  for (const { street, first, last } of legsOf(network, route.map((index) => network.ids[index]))) {
    const middle = route[(first + last) >> 1];
    if (!street || labels.has(middle) || streets.has(street)) continue;
    labels.set(middle, [street, "route"]);
    streets.add(street);
  }
  return labels;
}

// The points of a route on the screen. It leaves or reaches a place from the nearest point of its road.
function spotsOf(network, camera, route) {
  return route.flatMap((index, position) => {
    const [spot, road] = [camera.project(network.points, index), network.roadOf(index)];
    if (!road || route.length < 2) return [spot];
    const landing = camera.projectOnto(network.points, index, road);
    return position === 0 ? [spot, landing] : [landing, spot];
  });
}

// Returns the colour's name for each watched vertex in view. Of several watches there, the most urgent decides.
function paintWatches(context, camera, network) {
  const [ranks, tones] = [new Map(), new Map()];
  for (const watch of network.watches) {
    const index = network.indexes.get(watch.vertex);
    if (index !== undefined) ranks.set(index, Math.max(ranks.get(index) ?? 0, network.rankOf(watch)));
  }
  const isCrowded = ranks.size > 60;
  for (const [index, rank] of ranks) {
    const [spot, tone] = [camera.project(network.points, index), WATCH_COLOURS[rank]];
    if (!camera.sees(spot, 10)) continue;
    ring(context, spot, isCrowded ? 3 : 5.5, colour(tone), isCrowded ? 1.3 : 2.2, colour("ground"));
    // Trouble has a dot and risk a dashed ring, so that neither shows by colour alone.
    if (rank > 1) ring(context, spot, isCrowded ? 1 : 1.5, colour(tone), 2, colour(tone));
    if (rank === 1) {
      context.setLineDash([2, 4]);
      ring(context, spot, isCrowded ? 5.5 : 10, colour(tone), isCrowded ? 1 : 1.8);
      context.setLineDash([]);
    }
    tones.set(index, tone);
  }
  return tones;
}

function paintRisk(context, camera, network, { detour, hangsBy }) {
  const at = (index) => camera.project(network.points, index);
  context.setLineDash([7, 7]);
  trace(context, spotsOf(network, camera, detour), colour("at-risk"), [[2.5, 1]]);
  context.setLineDash([]);
  traceLinks(context, at, hangsBy.ends, colour("at-risk"), [[20, 0.18], [11, 1]]);
  // A piece of a street may be too short to see, so a ring points it out.
  const middle = hangsBy.ends.length ? [[0, 1].map((axis) => (at(hangsBy.ends[0])[axis] + at(hangsBy.ends[1])[axis]) / 2)] : [];
  for (const spot of [...middle, ...hangsBy.vertices.map(at)]) ring(context, spot, 13, colour("at-risk"), 2);
}

export function paintMarks(context, camera, network, marks, isColouredBySource) {
  const { vertices, ends, supposed, hover, ripples, origin } = marks;
  // The real route could be taken for the supposed one.
  const route = supposed ? [] : marks.route;
  const at = (index) => camera.project(network.points, index);
  context.lineJoin = context.lineCap = "round";
  if (marks.hangsBy && !supposed) paintRisk(context, camera, network, marks);
  const spots = spotsOf(network, camera, route);
  trace(context, spots, colour("route"), [[12, 0.12]]);
  trace(context, spots, colour("ground"), [[6, 0.8]]);
  trace(context, spots, colour("route"), [[3.5, 1]]);
  // The highlight goes beneath a selected link, which then keeps the colour of its state.
  context.globalCompositeOperation = "destination-over";
  traceLinks(context, at, ends, colour("text"), [[14, 0.25]]);
  context.globalCompositeOperation = "source-over";
  traceLinks(context, at, hover?.link ?? [], colour("text"), [[9, 0.2], [2, 0.9]]);
  const stops = route.length < 30 && !network.hasStreets ? route : [];
  for (const index of stops) ring(context, at(index), 3.5, colour("route"), 2, colour("ground"));

  const tones = paintWatches(context, camera, network);
  network.sources.forEach((index, rank) => {
    const fill = isColouredBySource ? sourceColour(rank % SOURCE_CLASSES) : colour("source");
    diamond(context, at(index), fill, network.disabled.includes(index));
  });
  // In a mesh of pairs every site is a source, so one that is also watched gets its diamond only when its pair is selected.
  for (const index of network.pairSources.filter((one) => !network.sources.includes(one) && (one === origin || !tones.has(one)))) {
    diamond(context, at(index), colour("source"), network.disabled.includes(index));
  }
  for (const { index, tone, start } of ripples) {
    const age = Math.min(1, (performance.now() - start) / RIPPLE_MILLISECONDS);
    context.globalAlpha = 1 - age;
    ring(context, at(index), 7 + 24 * Math.sqrt(age), colour(tone), 2);
  }
  context.globalAlpha = 1;
  for (const index of vertices) ring(context, at(index), 13, colour("text"), 1.5);
  if (hover?.vertex !== undefined) ring(context, at(hover.vertex), 8, colour("text"), 1.5);
  if (supposed) suppose(context, at, supposed);
  label(context, camera, network.points, chooseLabels(network, { ...marks, route }, tones), network.sources);
}

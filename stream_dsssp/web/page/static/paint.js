// Painting the bulk of the network: every link and vertex, and every changed link.

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`);

const NAMED_SOURCE_COLOURS = 8;
// Further hues are a golden angle apart, which keeps them distinct for as long as possible.
export const sourceColour = (rank) => (rank < NAMED_SOURCE_COLOURS ? colour(`source-${rank}`) : `hsl(${rank * 137.5} 60% 52%)`);

const LINKS_PER_SLICE = 2000;
const MAX_DOTS = 4000;
const DASHES = { failed: [5, 5], weakened: [12, 5, 1, 5], planned: [1, 5] };

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

// Calls visit(x1, y1, x2, y2, tail, head) for each link that may cross the screen, yielding now and then.
function* visitLinks(points, ends, { left, top, scale, width, height }, visit) {
  let visited = 0;
  for (let at = 0; at < ends.length; at += 2) {
    const x1 = left + points[2 * ends[at]] * scale;
    const x2 = left + points[2 * ends[at + 1]] * scale;
    if ((x1 < 0 && x2 < 0) || (x1 > width && x2 > width)) continue;
    const y1 = top + points[2 * ends[at] + 1] * scale;
    const y2 = top + points[2 * ends[at + 1] + 1] * scale;
    if ((y1 < 0 && y2 < 0) || (y1 > height && y2 > height)) continue;
    visit(x1, y1, x2, y2, ends[at], ends[at + 1]);
    if (++visited % LINKS_PER_SLICE === 0) yield;
  }
}

// How many links are in view, and what share of the screen they would cover one pixel wide.
function* measure(points, ends, camera) {
  let [count, length] = [0, 0];
  yield* visitLinks(points, ends, camera, (x1, y1, x2, y2) => {
    count += 1;
    length += Math.min(camera.width, Math.hypot(x2 - x1, y2 - y1));
  });
  return { count, cover: length / (camera.width * camera.height) };
}

// Each link gets a stroke of its own: overlaps then add up, and browsers paint short paths much faster than one long one.
function line(context, x1, y1, x2, y2) {
  context.beginPath();
  context.moveTo(x1, y1);
  context.lineTo(x2, y2);
  context.stroke();
}

function* strokeLinks(context, points, ends, camera) {
  yield* visitLinks(points, ends, camera, (x1, y1, x2, y2) => line(context, x1, y1, x2, y2));
}

// Each half of a link takes the colour of the vertex at its end.
function* strokeByClass(context, points, ends, camera, classes, palette) {
  let current = -1;
  const stroke = (kind, x1, y1, x2, y2) => {
    if (kind !== current) context.strokeStyle = palette[(current = kind)];
    line(context, x1, y1, x2, y2);
  };
  yield* visitLinks(points, ends, camera, (x1, y1, x2, y2, tail, head) => {
    if (classes[tail] === classes[head]) return stroke(classes[tail], x1, y1, x2, y2);
    stroke(classes[tail], x1, y1, (x1 + x2) / 2, (y1 + y2) / 2);
    stroke(classes[head], (x1 + x2) / 2, (y1 + y2) / 2, x2, y2);
  });
}

// `colours` is null, or has a class for each vertex and a palette for the classes.
export function* paintGraph(context, camera, network, colours) {
  const { points, ends } = network;
  const { count, cover } = yield* measure(points, ends, camera);
  const palette = colours?.palette();
  const crowding = (count > 20000 ? 0.3 : 0.11) * (colours ? 3 : network.hasStreets ? 1.5 : 1);
  context.strokeStyle = colour("link");
  context.lineWidth = (count < 400 ? 1.4 : count < 20000 ? 1 : 0.7) * (colours && count < 20000 ? 2 : 1);
  context.globalAlpha = clamp(crowding / Math.sqrt(cover), 0.06, colours ? 1 : 0.8);
  yield* colours ? strokeByClass(context, points, ends, camera, colours.classes, palette) : strokeLinks(context, points, ends, camera);

  // On a street map most vertices are only bends, so they show once the view is close.
  const most = network.hasStreets ? MAX_DOTS / 10 : MAX_DOTS;
  const dots = [];
  for (let index = 0; 2 * index < points.length && dots.length <= most; index++) {
    if (camera.sees(camera.project(points, index))) dots.push(index);
  }
  const radius = clamp(Math.sqrt((camera.width * camera.height) / dots.length) / 22, 1, 3.5);
  Object.assign(context, { globalAlpha: 0.85, lineWidth: 1, strokeStyle: colour("link") });
  for (const index of dots.length > most ? [] : dots) {
    context.fillStyle = palette?.[colours.classes[index]] ?? colour("vertex");
    context.beginPath();
    context.arc(...camera.project(points, index), radius, 0, 2 * Math.PI);
    context.fill();
  }
  context.setLineDash([2, 2]);
  for (const [index, road] of network.placesWithRoads()) {
    const spot = camera.project(points, index);
    if (camera.sees(spot, 100)) line(context, ...spot, ...camera.projectOnto(points, index, road));
  }
}

export function* paintChanges(context, camera, { points, changed, disabled, sources }, isColoured) {
  context.lineCap = "round";
  // Slowdowns would hide the colours of the roads, which already show their effect.
  for (const state of [...(isColoured ? [] : ["improved", "slowed"]), "planned", "weakened", "failed"]) {
    const { count } = yield* measure(points, changed[state], camera);
    context.strokeStyle = colour(state);
    context.lineWidth = count > 2000 ? 0.9 : count > 20 ? 1.4 : 2;
    context.globalAlpha = state === "failed" || count <= 20 ? 1 : 0.7;
    context.setLineDash((count <= 2000 && DASHES[state]) || []);
    yield* strokeLinks(context, points, changed[state], camera);
  }
  context.fillStyle = colour("failed");
  for (const index of disabled.filter((one) => !sources.includes(one))) {
    const [x, y] = camera.project(points, index);
    context.fillRect(x - 4, y - 4, 8, 8);
  }
}

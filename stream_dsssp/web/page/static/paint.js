// Painting the bulk of the network: every link and vertex, and every changed link.

const style = getComputedStyle(document.documentElement);
export const colour = (name) => style.getPropertyValue(`--${name}`);

const LINKS_PER_STEP = 2000;
const MAX_DOTS = 4000;
const DASHES = { failed: [5, 5], weakened: [12, 5, 1, 5], planned: [1, 5] };

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

// Calls visit(x1, y1, x2, y2) for each link that may cross the screen, yielding now and then.
function* visitLinks(points, ends, { left, top, scale, width, height }, visit) {
  let visited = 0;
  for (let at = 0; at < ends.length; at += 2) {
    const x1 = left + points[2 * ends[at]] * scale;
    const x2 = left + points[2 * ends[at + 1]] * scale;
    if ((x1 < 0 && x2 < 0) || (x1 > width && x2 > width)) continue;
    const y1 = top + points[2 * ends[at] + 1] * scale;
    const y2 = top + points[2 * ends[at + 1] + 1] * scale;
    if ((y1 < 0 && y2 < 0) || (y1 > height && y2 > height)) continue;
    visit(x1, y1, x2, y2);
    if (++visited % LINKS_PER_STEP === 0) yield;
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

function* strokeLinks(context, points, ends, camera) {
  // One stroke a link: overlaps then add up, and browsers paint short paths much faster than one long one.
  yield* visitLinks(points, ends, camera, (x1, y1, x2, y2) => {
    context.beginPath();
    context.moveTo(x1, y1);
    context.lineTo(x2, y2);
    context.stroke();
  });
}

export function* paintGraph(context, camera, { points, ends }) {
  const { count, cover } = yield* measure(points, ends, camera);
  context.strokeStyle = colour("link");
  context.lineWidth = count < 400 ? 1.4 : count < 20000 ? 1 : 0.7;
  const crowding = count > 20000 ? 0.3 : 0.11;
  context.globalAlpha = clamp(crowding / Math.sqrt(cover), 0.06, 0.75);
  yield* strokeLinks(context, points, ends, camera);

  const dots = [];
  for (let index = 0; 2 * index < points.length && dots.length <= MAX_DOTS; index++) {
    const spot = camera.project(points, index);
    if (camera.sees(spot)) dots.push(spot);
  }
  if (dots.length > MAX_DOTS) return;
  const radius = clamp(Math.sqrt((camera.width * camera.height) / dots.length) / 22, 1, 3.5);
  context.fillStyle = colour("vertex");
  context.globalAlpha = 0.85;
  for (const [x, y] of dots) {
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  }
}

export function* paintChanges(context, camera, { points, changed, disabled }) {
  context.lineCap = "round";
  for (const state of ["improved", "slowed", "planned", "weakened", "failed"]) {
    const { count } = yield* measure(points, changed[state], camera);
    context.strokeStyle = colour(state);
    context.lineWidth = count > 2000 ? 0.9 : count > 20 ? 1.4 : 2;
    context.globalAlpha = state === "failed" || count <= 20 ? 1 : 0.7;
    context.setLineDash((count <= 2000 && DASHES[state]) || []);
    yield* strokeLinks(context, points, changed[state], camera);
  }
  context.fillStyle = colour("failed");
  for (const index of disabled) {
    const [x, y] = camera.project(points, index);
    context.fillRect(x - 4, y - 4, 8, 8);
  }
}

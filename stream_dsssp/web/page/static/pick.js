// What lies under the pointer. A plain scan is quick enough, as it runs at most once for each screen refresh.

const MARKED_REACH = 11;
const VERTEX_REACH = 6;
const LINK_REACH = 6;

function nearestVertex(points, indexes, x, y, reach) {
  let [nearest, best] = [undefined, reach * reach];
  for (const index of indexes) {
    const squared = (points[2 * index] - x) ** 2 + (points[2 * index + 1] - y) ** 2;
    if (squared < best) [nearest, best] = [index, squared];
  }
  return nearest;
}

function nearestLink(points, ends, x, y, reach) {
  let [nearest, best] = [undefined, reach * reach];
  for (let at = 0; at < ends.length; at += 2) {
    const fromX = x - points[2 * ends[at]];
    const fromY = y - points[2 * ends[at] + 1];
    const spanX = points[2 * ends[at + 1]] - points[2 * ends[at]];
    const spanY = points[2 * ends[at + 1] + 1] - points[2 * ends[at] + 1];
    const along = Math.min(1, Math.max(0, (fromX * spanX + fromY * spanY) / (spanX ** 2 + spanY ** 2)));
    const squared = (fromX - along * spanX) ** 2 + (fromY - along * spanY) ** 2;
    if (squared < best) [nearest, best] = [[ends[at], ends[at + 1]], squared];
  }
  return nearest;
}

// Returns { vertex }, { link: [u, v] } or null. What stands out in the picture wins over what lies nearer.
export function pick(network, camera, route, [screenX, screenY], isAsking) {
  const { points, changed } = network;
  const [x, y] = camera.unproject(screenX, screenY);
  const marked = [...network.sources, ...network.pairSources, ...network.indexesOf(network.watches.map((watch) => watch.vertex))];
  const vertex =
    nearestVertex(points, marked, x, y, MARKED_REACH / camera.scale) ??
    nearestVertex(points, network.ids.keys(), x, y, VERTEX_REACH / camera.scale);
  if (vertex !== undefined && (!isAsking || network.sources.includes(vertex))) return { vertex };
  const routeLinks = route.slice(1).map((index, before) => network.roadBetween(route[before], index));
  // A place's tie to the road is not a link that can fail.
  const routeEnds = routeLinks.filter((ends) => !ends.some((index) => network.roadOf(index))).flat();
  for (const ends of [routeEnds, changed.failed, changed.weakened, changed.slowed, changed.improved, network.ends]) {
    const link = nearestLink(points, ends, x, y, LINK_REACH / camera.scale);
    if (link) return { link };
  }
  return null;
}

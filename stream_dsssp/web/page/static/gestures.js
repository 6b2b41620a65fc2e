// Mouse, touch and keys, turned into camera moves, hovering and clicks.

const CLICK_SLACK = 4;
const KEY_MOVES = {
  ArrowLeft: (camera) => camera.panned(80, 0),
  ArrowRight: (camera) => camera.panned(-80, 0),
  ArrowUp: (camera) => camera.panned(0, 80),
  ArrowDown: (camera) => camera.panned(0, -80),
  "+": (camera) => camera.zoomed(1.5),
  "=": (camera) => camera.zoomed(1.5),
  "-": (camera) => camera.zoomed(1 / 1.5),
};

export function listen(canvas, map) {
  const pressed = new Map();
  let travelled = 0;
  const spot = (event) => [event.offsetX, event.offsetY];
  const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, spot(event));
    travelled = pressed.size > 1 ? Infinity : 0;
  };
  canvas.onpointermove = (event) => {
    const [from, to] = [pressed.get(event.pointerId), spot(event)];
    if (!from) return map.point(to);
    const anchor = [...pressed.values()].find((other) => other !== from);
    pressed.set(event.pointerId, to);
    travelled += apart(from, to);
    if (anchor) map.move(map.camera.zoomed(apart(to, anchor) / apart(from, anchor) || 1, ...anchor));
    else if (travelled > CLICK_SLACK) map.move(map.camera.panned(to[0] - from[0], to[1] - from[1]));
  };
  canvas.onpointerup = (event) => {
    if (pressed.delete(event.pointerId) && travelled <= CLICK_SLACK) map.click(spot(event));
  };
  canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
  canvas.onpointerleave = () => map.point(null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    map.move(map.camera.zoomed(Math.exp(-pixels / 400), ...spot(event)));
  };
  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "0") map.fit();
    if (!KEY_MOVES[event.key]) return;
    event.preventDefault();
    map.move(KEY_MOVES[event.key](map.camera));
  };
}

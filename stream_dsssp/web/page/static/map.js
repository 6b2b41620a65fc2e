// The canvas: what it shows, and when it is painted again.
import { Camera } from "./camera.js";
import { listen } from "./gestures.js";
import { Layer, sizedContext } from "./layer.js";
import { RIPPLE_MILLISECONDS, paintMarks } from "./marks.js";
import { paintChanges, paintGraph } from "./paint.js";
import { pick } from "./pick.js";

const MAX_RIPPLES = 24;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");
const noMarks = () => ({ route: [], vertices: [], ends: [], supposed: null, hover: null, ripples: [] });

export class NetworkMap {
  #marks = noMarks();
  #graph = new Layer((context, camera) => paintGraph(context, camera, this.network));
  #changes = new Layer((context, camera) => paintChanges(context, camera, this.network));
  #pointer = null;
  #pointerMoved = false;
  #fitted = true;
  #frame = 0;

  constructor(canvas, { onHover, onClick }) {
    Object.assign(this, { canvas, onHover, onClick, network: null, onlyLinks: false, camera: new Camera(1, 1) });
    listen(canvas, this);
    new ResizeObserver(() => this.#resize()).observe(canvas);
  }

  show(network) {
    this.network = network;
    this.#marks = noMarks();
    this.#graph.invalidate();
    this.showChanges();
    if (this.#fitted) this.fit();
  }

  showChanges() {
    this.#changes.invalidate();
    this.point(this.#pointer);
  }

  // The selection's `route`, `vertices` and `ends` of links; or what is `supposed` in a what-if.
  mark(marks) {
    Object.assign(this.#marks, marks);
    this.#repaint();
  }

  flip() {
    this.network.flip();
    this.#graph.invalidate();
    this.showChanges();
    this.fit();
  }

  ripple(index, tone) {
    if (stillness.matches || index === undefined) return;
    this.#marks.ripples = [...this.#marks.ripples, { index, tone, start: performance.now() }].slice(-MAX_RIPPLES);
    this.#repaint();
  }

  move(camera) {
    this.camera = camera;
    this.#fitted = false;
    this.point(null);
  }

  fit() {
    if (this.network) this.move(this.camera.fitted(this.network.points, this.network.ids.keys(), 1e4));
    this.#fitted = true;
  }

  // Moves only if the selection is partly out of sight, or too small to make out.
  reveal() {
    const { route, vertices, ends } = this.#marks;
    const indexes = [...route, ...vertices, ...ends];
    if (!indexes.length) return;
    const { points, ids } = this.network;
    const close = this.camera.fitted(points, indexes, Math.max(this.camera.scale, 40 * Math.sqrt(ids.length)));
    const inSight = indexes.every((index) => this.camera.sees(this.camera.project(points, index), -10));
    if (!inSight || close.scale > 3 * this.camera.scale) this.move(close.zoomed(0.85));
  }

  point(spot) {
    [this.#pointer, this.#pointerMoved] = [spot, true];
    this.#repaint();
  }

  click(spot) {
    if (this.network) this.onClick(this.#pick(spot));
    this.point(spot);
  }

  #pick(spot) {
    return spot && pick(this.network, this.camera, this.#marks.route, spot, this.onlyLinks);
  }

  #resize() {
    const { clientWidth, clientHeight } = this.canvas;
    this.camera = this.camera.resized(Math.max(1, clientWidth), Math.max(1, clientHeight));
    if (this.#fitted) this.fit();
    this.#repaint();
  }

  #repaint() {
    if (this.network) this.#frame ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    this.#frame = 0;
    const marks = this.#marks;
    if (this.#pointerMoved) {
      this.#pointerMoved = false;
      marks.hover = this.#pick(this.#pointer);
      this.canvas.classList.toggle("pointing", Boolean(marks.hover));
      this.onHover(marks.hover, this.#pointer);
    }
    marks.ripples = marks.ripples.filter(({ start }) => performance.now() - start < RIPPLE_MILLISECONDS);
    const context = sizedContext(this.canvas, this.camera);
    const finished = [this.#graph, this.#changes].map((layer) => layer.draw(context, this.camera)).every(Boolean);
    paintMarks(context, this.camera, this.network, marks);
    this.canvas.ariaBusy = String(!finished);
    if (!finished || marks.ripples.length) this.#repaint();
  }
}

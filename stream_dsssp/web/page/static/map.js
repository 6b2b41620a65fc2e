// The canvas: what it shows, and when it is painted again.
import { Camera } from "./camera.js";
import { listen } from "./gestures.js";
import { Layer, sizedContext } from "./layer.js";
import { RIPPLE_MILLISECONDS, paintMarks } from "./marks.js";
import { paintChanges, paintGraph } from "./paint.js";
import { pick } from "./pick.js";

const MAX_RIPPLES = 24;
const stillness = matchMedia("(prefers-reduced-motion: reduce)");
const NO_SELECTION = { route: [], vertices: [], ends: [], detour: [], hangsBy: null, origin: undefined };
const noMarks = () => ({ ...NO_SELECTION, supposed: null, hover: null, ripples: [] });

export class NetworkMap {
  #marks = noMarks();
  #graph = new Layer((context, camera) => paintGraph(context, camera, this.network, this.#colours));
  #changes = new Layer((context, camera) => paintChanges(context, camera, this.network, Boolean(this.#colours)));
  #colours = null;
  #pointer = null;
  #pointerMoved = false;
  #fitted = true;
  #paintRequest = 0;

  constructor(canvas, { onHover, onClick }) {
    Object.assign(this, { canvas, onHover, onClick, network: null, isAsking: false, camera: new Camera(1, 1) });
    listen(canvas, this);
    new ResizeObserver(() => this.#resize()).observe(canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#repaintAll());
  }

  show(network) {
    this.network = network;
    [this.#marks, this.#colours] = [noMarks(), null];
    this.#repaintAll();
    if (this.#fitted) this.fit();
  }

  showChanges() {
    this.#changes.invalidate();
    this.point(this.#pointer);
  }

  colourRoads(colours) {
    if (colours === this.#colours) return;
    this.#colours = colours;
    this.#repaintAll();
  }

  // `marks` has any of the fields of NO_SELECTION.
  select(marks) {
    Object.assign(this.#marks, NO_SELECTION, marks);
    this.#repaint();
  }

  // The `ends` of links and the `vertices` that fail in a what-if, and the watches that are `moved`; or null.
  suppose(supposed) {
    this.#marks.supposed = supposed;
    this.#repaint();
  }

  flip() {
    this.network.flip();
    this.#repaintAll();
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
    return spot && pick(this.network, this.camera, this.#marks.route, spot, this.isAsking);
  }

  #resize() {
    const { clientWidth, clientHeight } = this.canvas;
    this.camera = this.camera.resized(Math.max(1, clientWidth), Math.max(1, clientHeight));
    if (this.#fitted) this.fit();
    this.#repaint();
  }

  #repaintAll() {
    this.#graph.invalidate();
    this.showChanges();
  }

  #repaint() {
    if (this.network) this.#paintRequest ||= requestAnimationFrame(() => this.#paint());
  }

  #paint() {
    this.#paintRequest = 0;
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
    paintMarks(context, this.camera, this.network, marks, this.#colours?.by === "source");
    this.canvas.ariaBusy = String(!finished);
    if (!finished || marks.ripples.length) this.#repaint();
  }
}

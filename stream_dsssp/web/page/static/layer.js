// A picture that may be too large to paint between two screen refreshes. It is painted off screen in slices;
// meanwhile the last whole picture is shown, moved and stretched to match the camera.

const SLICE_MILLISECONDS = 12;

export function sizedContext(canvas, camera) {
  const [width, height] = [camera.width, camera.height].map((size) => Math.ceil(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

export class Layer {
  #front = document.createElement("canvas");
  #back = document.createElement("canvas");
  #shown = null;
  #job = null;
  #outdated = true;

  // `paint(context, camera)` is a generator that yields wherever it can be interrupted.
  constructor(paint) {
    this.paint = paint;
  }

  invalidate() {
    this.#outdated = true;
  }

  // Returns whether what it drew is up to date.
  draw(context, camera) {
    this.#advance(camera);
    if (this.#shown) {
      const ratio = camera.scale / this.#shown.scale;
      const [left, top] = [camera.left - this.#shown.left * ratio, camera.top - this.#shown.top * ratio];
      const stretch = ratio / devicePixelRatio;
      context.drawImage(this.#front, left, top, this.#front.width * stretch, this.#front.height * stretch);
    }
    return this.#shown === camera && !this.#outdated && !this.#job;
  }

  #advance(camera) {
    if (!this.#job && (this.#outdated || this.#shown !== camera)) {
      // Reading a pixel makes the browser paint now, so that a slice's time is its true cost.
      this.#back.getContext("2d", { willReadFrequently: true });
      const context = sizedContext(this.#back, camera);
      this.#job = { camera, context, steps: this.paint(context, camera) };
      this.#outdated = false;
    }
    const deadline = performance.now() + SLICE_MILLISECONDS;
    while (this.#job && performance.now() < deadline) {
      if (this.#job.steps.next().done) {
        [this.#front, this.#back] = [this.#back, this.#front];
        [this.#shown, this.#job] = [this.#job.camera, null];
      } else {
        this.#job.context.getImageData(0, 0, 1, 1);
      }
    }
  }
}

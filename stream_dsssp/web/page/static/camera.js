// A view of the plane: a point (x, y) appears at (left + x * scale, top + y * scale) CSS pixels.
// Cameras never change; moving makes a new one.

const MARGIN = 28;
const MAX_SCALE = 4e6;
const MIN_SCALE = 100;

export class Camera {
  constructor(width, height, scale = 1, left = 0, top = 0) {
    Object.assign(this, { width, height, scale, left, top });
  }

  project(points, index) {
    return [this.left + points[2 * index] * this.scale, this.top + points[2 * index + 1] * this.scale];
  }

  // Where a place meets its road: the point between the road's ends that is nearest to it.
  projectOnto(points, index, road) {
    const [[x, y], [x1, y1], [x2, y2]] = [index, ...road].map((one) => this.project(points, one));
    const share = ((x - x1) * (x2 - x1) + (y - y1) * (y2 - y1)) / ((x2 - x1) ** 2 + (y2 - y1) ** 2);
    const along = Math.min(1, Math.max(0, share || 0));
    return [x1 + along * (x2 - x1), y1 + along * (y2 - y1)];
  }

  unproject(x, y) {
    return [(x - this.left) / this.scale, (y - this.top) / this.scale];
  }

  sees([x, y], slack = 0) {
    return x >= -slack && y >= -slack && x <= this.width + slack && y <= this.height + slack;
  }

  panned(right, down) {
    return new Camera(this.width, this.height, this.scale, this.left + right, this.top + down);
  }

  zoomed(factor, x = this.width / 2, y = this.height / 2) {
    const scale = Math.min(MAX_SCALE, Math.max(MIN_SCALE, this.scale * factor));
    const ratio = scale / this.scale;
    return new Camera(this.width, this.height, scale, x - (x - this.left) * ratio, y - (y - this.top) * ratio);
  }

  resized(width, height) {
    const [right, down] = [(width - this.width) / 2, (height - this.height) / 2];
    return new Camera(width, height, this.scale, this.left + right, this.top + down);
  }

  fitted(points, indexes, maxScale = MAX_SCALE) {
    let [west, north, east, south] = [Infinity, Infinity, -Infinity, -Infinity];
    for (const index of indexes) {
      west = Math.min(west, points[2 * index]);
      east = Math.max(east, points[2 * index]);
      north = Math.min(north, points[2 * index + 1]);
      south = Math.max(south, points[2 * index + 1]);
    }
    if (west > east) return this;
    const across = (this.width - 2 * Math.min(MARGIN, this.width / 16)) / (east - west);
    const down = (this.height - 2 * Math.min(MARGIN, this.height / 8)) / (south - north);
    const scale = Math.min(across, down, maxScale);
    const left = (this.width - (west + east) * scale) / 2;
    return new Camera(this.width, this.height, scale, left, (this.height - (north + south) * scale) / 2);
  }
}

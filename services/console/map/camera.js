// Which part of a floor is in view. Metres run right and up, pixels right and down.

/** Room for the controls, which are larger on a touch screen. */
const MARGIN = { side: 28, top: 64, bottom: matchMedia("(pointer: coarse)").matches ? 64 : 52 };
const [LEAST_SCALE, MOST_SCALE] = [0.05, 400];

export class Camera {
  x = 0;
  y = 0;
  /** Pixels to the metre. */
  scale = 20;
  width = 1;
  height = 1;

  /** @param {Point} point @returns {Point} */
  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  /** @param {Point} pixel @returns {Point} */
  toFloor([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  /** @param {Point} point @param {number} marginM */
  sees([x, y], marginM = 2) {
    const [across, up] = [this.width / 2 / this.scale, this.height / 2 / this.scale];
    return Math.abs(x - this.x) < across + marginM && Math.abs(y - this.y) < up + marginM;
  }

  /** @param {import("../plant/geometry.js").Box} box */
  fit({ left, bottom, right, top }) {
    const across = (this.width - 2 * MARGIN.side) / (right - left + 1.5);
    const up = (this.height - MARGIN.top - MARGIN.bottom) / (top - bottom + 1.5);
    this.scale = Math.max(LEAST_SCALE, Math.min(across, up, 70));
    this.x = (left + right) / 2;
    this.y = (bottom + top) / 2 + (MARGIN.top - MARGIN.bottom) / 2 / this.scale;
  }

  /** @param {number} right @param {number} down How far the floor moves, in pixels. */
  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
  }

  /** @param {number} factor @param {Point} pixel This stays where it is. */
  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const point = this.toFloor(pixel);
    this.scale = Math.max(LEAST_SCALE, Math.min(this.scale * factor, MOST_SCALE));
    const [x, y] = this.toScreen(point);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  /** Make a pen draw in metres, about a place and heading. @param {CanvasRenderingContext2D} pen */
  inMetres(pen, x = 0, y = 0, theta = 0) {
    const [ratio, [left, top]] = [devicePixelRatio, this.toScreen([x, y])];
    const [cos, sin] = [Math.cos(theta) * this.scale * ratio, Math.sin(theta) * this.scale * ratio];
    pen.setTransform(cos, -sin, -sin, -cos, left * ratio, top * ratio);
  }

  /** @param {CanvasRenderingContext2D} pen */
  inPixels(pen) {
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }
}

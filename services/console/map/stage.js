// Two canvases, one over the other. The floor is drawn when the view changes, and the things on it
// for as long as they move.

import { Camera } from "./camera.js";
import { listen } from "./gestures.js";

/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {object} Scene
 * @property {() => import("../plant/geometry.js").Box} box All that there is to see.
 * @property {(pen: Pen) => void} drawFloor
 * @property {(pen: Pen) => boolean} drawThings True if they are still moving. */

export class Stage {
  camera = new Camera();
  /** The floor that is shown. */
  mapId = "map";
  #fitted = true;
  #floorIsStale = true;
  #frame = 0;

  /** @param {HTMLElement} host @param {Scene & import("./gestures.js").Hands} scene */
  constructor(host, scene) {
    this.host = host;
    this.scene = scene;
    this.canvases = [...host.querySelectorAll("canvas")];
    this.overlay = /** @type {HTMLElement} */ (host.querySelector(".over"));
    listen(this.canvases[1], this, scene);
    new ResizeObserver(() => this.#draw()).observe(host);
    addEventListener("themechange", () => this.redrawFloor());
  }

  redraw() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#draw();
    });
  }

  redrawFloor() {
    this.#floorIsStale = true;
    this.redraw();
  }

  /** The user has moved the camera, which then stays put when the window changes. */
  moved() {
    this.#fitted = false;
    this.redrawFloor();
  }

  fit() {
    this.#fitted = true;
    this.redrawFloor();
  }

  /** @param {number} factor */
  zoom(factor) {
    this.camera.zoom(factor);
    this.moved();
  }

  /** @param {{x: number, y: number, map_id: string}} place */
  centreOn({ x, y, map_id }) {
    Object.assign(this.camera, { x, y, scale: Math.max(this.camera.scale, 28) });
    this.mapId = map_id;
    this.moved();
  }

  #draw() {
    const { clientWidth: width, clientHeight: height } = this.host;
    if (!width || !height) return;
    const pixels = [width, height].map((size) => Math.round(size * devicePixelRatio));
    for (const canvas of this.canvases) {
      if (canvas.width === pixels[0] && canvas.height === pixels[1]) continue;
      [canvas.width, canvas.height] = pixels;
      this.#floorIsStale = true;
    }
    Object.assign(this.camera, { width, height });
    if (this.#floorIsStale) {
      this.#floorIsStale = false;
      if (this.#fitted) this.camera.fit(this.scene.box());
      this.scene.drawFloor(cleared(this.canvases[0]));
    }
    if (this.scene.drawThings(cleared(this.canvases[1]))) this.redraw();
  }
}

/** @param {HTMLCanvasElement} canvas */
function cleared(canvas) {
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.resetTransform();
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.lineCap = pen.lineJoin = "round";
  return pen;
}

// Two canvases, one over the other. The floor is drawn when the view changes, and the things on it
// for as long as they move.

import { Camera } from "./camera.js";
import { listen } from "./gestures.js";

/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {object} Scene
 * @property {() => import("../plant/geometry.js").Box} box All that there is to see.
 * @property {(pen: Pen) => void} drawFloor
 * @property {(pen: Pen) => boolean} drawThings True if they are still moving. */

/** A floor that takes longer than this to draw is only shifted while the camera moves. */
const QUICK_MS = 4;
const [SETTLE_MS, MOST_SHIFTED_MS] = [120, 800];

export class Stage {
  camera = new Camera();
  /** The floor that is shown. */
  mapId = "map";
  #fitted = true;
  #floorIsStale = true;
  #frame = 0;
  #movedAt = 0;
  /** How the floor was last drawn. */
  #drawn = { x: 0, y: 0, scale: 0, mapId: "", at: 0, tookMs: 0 };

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
    this.#movedAt = performance.now();
    this.redraw();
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
    const shifted = this.#showFloor();
    if (this.scene.drawThings(cleared(this.canvases[1])) || shifted) this.redraw();
  }

  /** @returns {boolean} Whether the last picture stands in for one that is still to be drawn. */
  #showFloor() {
    const [{ camera, mapId }, [canvas], drawn, now] = [this, this.canvases, this.#drawn, performance.now()];
    if (!this.#floorIsStale && drawn.mapId === mapId) {
      if (drawn.x === camera.x && drawn.y === camera.y && drawn.scale === camera.scale) {
        canvas.style.transform = "";
        return false;
      }
      if (drawn.tookMs > QUICK_MS && now - this.#movedAt < SETTLE_MS && now - drawn.at < MOST_SHIFTED_MS) {
        const [right, down] = [(drawn.x - camera.x) * camera.scale, (camera.y - drawn.y) * camera.scale];
        canvas.style.transform = `translate(${right}px, ${down}px) scale(${camera.scale / drawn.scale})`;
        return true;
      }
    }
    if (this.#fitted) camera.fit(this.scene.box());
    this.scene.drawFloor(cleared(canvas));
    canvas.style.transform = "";
    this.#floorIsStale = false;
    this.#drawn = { x: camera.x, y: camera.y, scale: camera.scale, mapId, at: now, tookMs: performance.now() - now };
    return false;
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

// Mouse, touch and keyboard on a map: pan, pinch, zoom, click and drag.

import { between, distance } from "../plant/geometry.js";

const CLICK_PX = 5;
/** @type {Record<string, Point | undefined>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @typedef {{move: (at: Point) => void, drop: () => void}} Drag */
/** @typedef {object} Hands What a scene does with the pointer. All places are in metres.
 * @property {(at: Point) => void} click
 * @property {(at: Point | null) => void} hover
 * @property {(at: Point) => Drag | null} [grab] Null lets the drag pan the map. */

/** @param {HTMLElement} surface @param {import("./stage.js").Stage} stage @param {Hands} hands */
export function listen(surface, stage, hands) {
  const { camera } = stage;
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {Drag | null} */
  let drag = null;
  let dragging = false;

  /** @param {MouseEvent} event @returns {Point} */
  function pixelOf(event) {
    const { left, top } = surface.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  surface.onpointerdown = (event) => {
    if (event.button > 1) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    dragging = pointers.size > 1 || event.button === 1;
  };

  surface.onpointermove = (event) => {
    const [before, now] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!before) return hands.hover(camera.toFloor(now));
    if (!dragging) {
      if (distance(before, now) < CLICK_PX * (event.pointerType === "touch" ? 2 : 1)) return;
      [dragging, drag] = [true, hands.grab?.(camera.toFloor(before)) ?? null];
    }
    const other = [...pointers.values()].find((pixel) => pixel !== before);
    pointers.set(event.pointerId, now);
    if (drag && !other) return drag.move(camera.toFloor(now));
    camera.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    if (other) camera.zoom(distance(now, other) / (distance(before, other) || 1), between(now, other, 0.5));
    stage.moved();
  };

  surface.onpointerup = surface.onpointercancel = (event) => {
    if (!pointers.delete(event.pointerId)) return;
    if (!dragging && event.type === "pointerup") hands.click(camera.toFloor(pixelOf(event)));
    drag?.drop();
    drag = null;
  };

  surface.onpointerleave = () => hands.hover(null);

  surface.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.0015)), pixelOf(event));
    stage.moved();
  }, { passive: false });

  surface.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [arrow, step] = [ARROWS[event.key], event.shiftKey ? 6 : 48];
    if (arrow) {
      camera.pan(arrow[0] * step, arrow[1] * step);
      stage.moved();
      hands.hover([camera.x, camera.y]);
    } else if (["+", "=", "-"].includes(event.key)) stage.zoom(event.key === "-" ? 0.8 : 1.25);
    else if (event.key === "0") stage.fit();
    else if (event.key === "Enter") hands.click([camera.x, camera.y]);
    else return;
    event.preventDefault();
  };
}

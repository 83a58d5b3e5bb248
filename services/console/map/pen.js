// Strokes and lettering that all layers share. Widths and sizes are in pixels.

import { colour } from "../lib/theme.js";

/** @typedef {import("./stage.js").Pen} Pen */
/** @typedef {import("./camera.js").Camera} Camera */

/** Adds lines to the path, in pixels: metres far from the origin would lose their precision.
 * @param {Pen} pen @param {Camera} camera @param {Iterable<Point[]>} lines */
export function trace(pen, camera, lines) {
  camera.inPixels(pen);
  pen.beginPath();
  for (const line of lines) {
    line.forEach((point, i) => {
      const [x, y] = camera.toScreen(point);
      if (i) pen.lineTo(x, y);
      else pen.moveTo(x, y);
    });
  }
}

/** @param {Pen} pen @param {Camera} camera @param {Iterable<Point[]>} lines @param {string} tone
 * @param {number} width @param {{dash?: number[], alpha?: number}} [style] */
export function stroke(pen, camera, lines, tone, width, { dash = [], alpha = 1 } = {}) {
  trace(pen, camera, lines);
  Object.assign(pen, { strokeStyle: colour(tone), lineWidth: width, globalAlpha: alpha });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
  pen.globalAlpha = 1;
}

/** @param {Pen} pen @param {Camera} camera @param {Point[][]} rings @param {string} tone */
export function fill(pen, camera, rings, tone, alpha = 1) {
  trace(pen, camera, rings);
  Object.assign(pen, { fillStyle: colour(tone), globalAlpha: alpha });
  pen.fill("evenodd");
  pen.globalAlpha = 1;
}

/** @param {Pen} pen @param {Camera} camera @param {Point} at @param {number} radius
 * @param {string} tone */
export function ring(pen, camera, at, radius, tone) {
  camera.inPixels(pen);
  pen.beginPath();
  pen.arc(...camera.toScreen(at), radius, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: colour(tone), fillStyle: colour(tone), lineWidth: 2 });
  pen.stroke();
  pen.globalAlpha = 0.12;
  pen.fill();
  pen.globalAlpha = 1;
}

/** Centred text with a rim of the floor's colour. The pen must be in pixels.
 * @param {Pen} pen @param {string} text @param {number} x @param {number} y @param {string} tone */
export function write(pen, text, x, y, tone) {
  Object.assign(pen, { strokeStyle: colour("floor"), fillStyle: colour(tone), lineWidth: 3 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** @param {Pen} pen @param {number} size */
export function setFont(pen, size, weight = 400) {
  pen.font = `${weight} ${size}px ${colour("font")}`;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
}

/** A label on a plate, above a place. @param {Pen} pen @param {Camera} camera @param {Point} at
 * @param {number} rise @param {string} text @param {string} tone */
export function tag(pen, camera, at, rise, text, tone) {
  camera.inPixels(pen);
  setFont(pen, 12, 600);
  const [[x, y], width] = [camera.toScreen(at), pen.measureText(text).width + 14];
  pen.beginPath();
  pen.roundRect(x - width / 2, y - rise - 24, width, 20, 6);
  pen.fillStyle = colour(tone);
  pen.fill();
  pen.fillStyle = colour("surface");
  pen.fillText(text, x, y - rise - 13.5);
}

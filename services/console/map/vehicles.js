// Draws vehicles at their true size, with heading, load, battery and condition.

import { colour } from "../lib/theme.js";
import { pointOf } from "../plant/roadmap.js";
import { setFont, write } from "./pen.js";

/** @typedef {import("./stage.js").Pen} Pen */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {{member: import("../plant/fleet.js").Member, motion: import("./motion.js").Motion,
 *   shape: Shape}} Actor */
/** @typedef {{body: Path2D, nose: Path2D, load: Path2D, radius: number}} Shape */

export const LOW_BATTERY = 20;
const MOST_NAMES = 60;
/** @type {VehicleType} */
const UNKNOWN = { length: 0.7, width: 0.6, disc: false, outline: null };
/** @type {WeakMap<VehicleType, Shape>} */
const shapes = new WeakMap();

/** In the vehicle's own frame, x forwards. @returns {Shape} */
export function shapeOf(type = UNKNOWN) {
  const known = shapes.get(type);
  if (known) return known;
  const [body, nose, load] = [new Path2D(), new Path2D(), new Path2D()];
  let [front, half] = [(type.disc ? type.width : type.length) / 2, type.width / 2];
  let radius = type.disc ? half : Math.hypot(front, half);
  if (type.outline) {
    for (const [x, y] of type.outline) body.lineTo(x, y);
    body.closePath();
    [front, half] = [0, 1].map((k) => Math.max(...(type.outline ?? []).map((corner) => corner[k])));
    radius = Math.max(...type.outline.map(([x, y]) => Math.hypot(x, y)));
  } else if (type.disc) body.arc(0, 0, half, 0, 2 * Math.PI);
  else body.roundRect(-front, -half, 2 * front, 2 * half, half / 3);
  for (const [x, y] of [[0.2, 0], [0.62, 0.42], [0.62, -0.42]]) nose.lineTo(front - x * half, y * half);
  load.rect(-0.85 * half, -0.58 * half, 1.16 * half, 1.16 * half);
  const shape = { body, nose, load, radius };
  shapes.set(type, shape);
  return shape;
}

/** @param {Pen} pen @param {Camera} camera @param {Actor[]} actors Those in view. */
export function drawVehicles(pen, camera, actors) {
  const [light, cargo] = [colour("surface"), colour("load")];
  for (const { member, motion: { pose }, shape } of actors) {
    camera.inMetres(pen, pose.x, pose.y, pose.theta);
    pen.fillStyle = colour(member.condition);
    pen.fill(shape.body);
    if (shape.radius * camera.scale >= 5) {
      pen.fillStyle = light;
      pen.fill(shape.nose);
    }
    if (member.report?.loads?.length) {
      pen.fillStyle = cargo;
      pen.fill(shape.load);
    }
  }
  camera.inPixels(pen);
  setFont(pen, 11, 600);
  const named = actors.length <= MOST_NAMES && camera.scale >= 8;
  const ids = actors.map(({ member }) => member.id);
  const names = named && camera.scale < 36 ? shortNames(ids) : ids;
  for (const [i, { member, motion, shape }] of actors.entries()) {
    const [[x, y], reach] = [camera.toScreen(pointOf(motion.pose)), shape.radius * camera.scale];
    const battery = member.report?.battery ?? null;
    if (battery !== null && (named || camera.scale >= 20)) drawBattery(pen, x, y - reach - 5, battery);
    if (named) write(pen, names[i], x, y - reach - (battery === null ? 8 : 13), "text");
  }
}

/** From afar, `carrier-7` is `7`, or `ca7` beside another 7, if that tells them apart.
 * @param {string[]} ids */
function shortNames(ids) {
  for (const letters of [0, 2]) {
    const names = ids.map((id) => id.replace(/^(.*?)(\d+)$/, (_, stem, number) => stem.slice(0, letters) + number));
    if (new Set(names).size === ids.length) return names;
  }
  return ids;
}

/** @param {Pen} pen @param {number} x @param {number} y @param {number} level In percent. */
function drawBattery(pen, x, y, level) {
  pen.fillStyle = colour("lane");
  pen.fillRect(x - 7, y, 14, 2.5);
  pen.fillStyle = colour(level <= LOW_BATTERY ? "fault" : "charging");
  pen.fillRect(x - 7, y, 0.14 * Math.max(0, Math.min(level, 100)), 2.5);
}

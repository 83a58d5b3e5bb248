// Draws what stands still: areas, walls, lanes with their direction, nodes and stations.

import { colour } from "../lib/theme.js";
import { along, boxOf, lengthOf } from "../plant/geometry.js";
import { isCrowded, pointOf, ringsOf, servesLoads } from "../plant/roadmap.js";
import { fill, setFont, stroke, write } from "./pen.js";

/** @typedef {import("./stage.js").Pen} Pen */
/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("../plant/roadmap.js").Roadmap} Roadmap */
/** @typedef {import("../plant/roadmap.js").Floor} Floor */

/** Pixels to the metre from which details are legible. */
const DETAIL_SCALE = 11;
const MOST_LABELS = 400;

/** @param {Pen} pen @param {Camera} camera @param {Floor} floor */
export function drawGround(pen, camera, { box }) {
  const [left, top] = camera.toScreen([box.left - 0.75, box.top + 0.75]);
  const [right, bottom] = camera.toScreen([box.right + 0.75, box.bottom - 0.75]);
  camera.inPixels(pen);
  pen.beginPath();
  pen.roundRect(left, top, right - left, bottom - top, 10);
  pen.fillStyle = colour("floor");
  pen.fill();
}

/** @param {Pen} pen @param {Camera} camera @param {Floor} floor */
export function drawBuilding(pen, camera, { areas, walls }) {
  for (const area of areas) fill(pen, camera, ringsOf(area), "area", 0.07);
  stroke(pen, camera, areas.flatMap(ringsOf), "area", 1, { alpha: 0.25 });
  const solids = walls.filter((wall) => wall.geometry.type === "Polygon");
  for (const wall of solids) fill(pen, camera, ringsOf(wall), "wall");
  const lines = walls.filter((wall) => wall.geometry.type !== "Polygon").flatMap(ringsOf);
  stroke(pen, camera, lines, "wall", Math.max(2, 0.2 * camera.scale));
}

/** @param {Pen} pen @param {Camera} camera @param {Roadmap} roadmap @param {Floor} floor */
export function drawLanes(pen, camera, roadmap, floor) {
  const ways = floor.ways.filter(({ line }) => camera.sees(line[0], lengthOf(line)));
  const once = ways.filter(({ edge }) => roadmap.laneOf(edge.id).every((id) => id >= edge.id));
  const width = Math.max(0.6, Math.min(0.09 * camera.scale, 4));
  pen.lineCap = "butt";
  stroke(pen, camera, once.map((way) => way.line), "lane", width);
  pen.lineCap = "round";
  if (camera.scale < DETAIL_SCALE) return;
  const size = Math.min(0.15, 7 / camera.scale);
  const arrows = ways
    .filter(({ edge, line }) => roadmap.laneOf(edge.id).length === 1 && lengthOf(line) > 5 * size)
    .map(({ line }) => {
      const { at: [x, y], heading } = along(line, lengthOf(line) / 2);
      return [2.2, 0, -2.2].map((angle) => /** @type {Point} */ (
        [x + size * Math.cos(heading + angle), y + size * Math.sin(heading + angle)]));
    });
  stroke(pen, camera, arrows, "arrow", 1.3);
}

/** @param {Pen} pen @param {Camera} camera @param {Floor} floor */
export function drawNodes(pen, camera, { nodes }) {
  const radius = Math.max(1, Math.min(0.13 * camera.scale, 5));
  camera.inPixels(pen);
  pen.beginPath();
  for (const point of nodes.map(pointOf).filter((each) => camera.sees(each))) {
    const [x, y] = camera.toScreen(point);
    pen.moveTo(x + radius, y);
    pen.arc(x, y, radius, 0, 2 * Math.PI);
  }
  pen.fillStyle = colour("arrow");
  pen.fill();
}

/** @param {Pen} pen @param {Camera} camera @param {Floor} floor */
export function drawStations(pen, camera, floor) {
  const stops = floor.stops.filter(({ node }) => camera.sees(pointOf(node)));
  const crowded = isCrowded(floor);
  const half = Math.max(1, (crowded ? 0.12 : 0.42) * camera.scale);
  const detailed = camera.scale >= DETAIL_SCALE && !crowded;
  camera.inPixels(pen);
  for (const { station, node } of stops) {
    const [x, y] = camera.toScreen(pointOf(node));
    const tone = servesLoads(station) ? "station" : station.roles.includes("charger") ? "charging" : "lane";
    pen.fillStyle = pen.strokeStyle = colour(tone);
    if (!detailed) {
      pen.globalAlpha = 0.4;
      pen.fillRect(x - half, y - half, 2 * half, 2 * half);
      pen.globalAlpha = 1;
      continue;
    }
    pen.beginPath();
    pen.roundRect(x - half, y - half, 2 * half, 2 * half, half / 3);
    Object.assign(pen, { fillStyle: colour("floor"), lineWidth: 1.3 });
    pen.fill();
    pen.stroke();
    drawSign(pen, station, x, y, half * 0.45);
  }
  drawLabels(pen, camera, floor.areas, stops.length <= MOST_LABELS ? stops : [], half);
}

/** An arrowhead up for a pickup and down for a drop-off, both for both, a bolt for a charger.
 * @param {Pen} pen @param {Station} station @param {number} x @param {number} y
 * @param {number} size */
function drawSign(pen, { roles }, x, y, size) {
  const [up, down] = [roles.includes("pickup"), roles.includes("dropoff")];
  let corners = [[0.5, -1.2], [-0.7, 0.2], [0, 0.2], [-0.5, 1.2], [0.7, -0.2], [0, -0.2]];
  if (up && down) corners = [[0, -1], [1, 0], [0, 1], [-1, 0]];
  else if (up || down) corners = [[0, -0.9], [1, 0.7], [-1, 0.7]].map(([a, b]) => [a, up ? b : -b]);
  else if (!roles.includes("charger")) return;
  pen.beginPath();
  for (const [right, lower] of corners) pen.lineTo(x + right * size, y + lower * size);
  pen.fillStyle = pen.strokeStyle;
  pen.fill();
}

/** A label is left out where it would cover another. An area's tries each corner, and spares stations.
 * @param {Pen} pen @param {Camera} camera @param {Area[]} areas
 * @param {import("../plant/roadmap.js").Stop[]} stops @param {number} half */
function drawLabels(pen, camera, areas, stops, half) {
  /** @type {number[][]} */
  const taken = [];
  /** @param {string} text @param {number} x @param {number} y @param {string} tone */
  function place(text, x, y, tone) {
    const reach = pen.measureText(text).width / 2 + 2;
    if (taken.some(([a, b, r]) => Math.abs(a - x) < r + reach && Math.abs(b - y) < 12)) return false;
    taken.push([x, y, reach]);
    write(pen, text, x, y, tone);
    return true;
  }
  setFont(pen, 11);
  for (const { station, node } of stops) {
    if (camera.scale < (servesLoads(station) ? DETAIL_SCALE : 45)) continue;
    const [x, y] = camera.toScreen(pointOf(node));
    place(station.name ?? station.id, x, y + half + 9, "muted");
  }
  for (const { node } of stops) taken.push([...camera.toScreen(pointOf(node)), half]);
  setFont(pen, 10, 600);
  for (const area of areas) {
    const [box, text] = [boxOf(ringsOf(area)[0]), area.id.toUpperCase()];
    const [[left, top], [right, bottom]] = [camera.toScreen([box.left, box.top]), camera.toScreen([box.right, box.bottom])];
    const inset = pen.measureText(text).width / 2 + 5;
    if (2 * inset > right - left) continue;
    [top + 10, bottom - 9].some((y) => [left + inset, right - inset].some((x) => place(text, x, y, "area")));
  }
}

// Draws the draft, its findings, and what the tool in hand is about to do.

import { part } from "../lib/dom.js";
import { metres } from "../lib/format.js";
import { drawBuilding, drawLanes, drawNodes, drawStations } from "../map/floor.js";
import { drawMark, linesOf } from "../map/overlays.js";
import { ring, stroke, tag } from "../map/pen.js";
import { Stage } from "../map/stage.js";
import { distance } from "../plant/geometry.js";
import { pointOf, ringsOf } from "../plant/roadmap.js";
import { drawBackdrop } from "./backdrop.js";
import { draft } from "./draft.js";
import { report } from "./findings.js";
import { click, grab, hand, selectedShape, snapped } from "./tools.js";

/** @typedef {import("../map/stage.js").Pen} Pen */

/** @type {Point | null} */
let pointer = null;

/** @type {Stage} */
export const board = new Stage(part("#draft"), {
  box: () => draft.roadmap.floor(board.mapId).box,

  click(at) {
    board.moved(); // A map that fitted itself to each new node would slide from under the pointer.
    click(board, at);
  },

  grab(at) {
    board.moved();
    return grab(board, at);
  },

  hover(at) {
    pointer = at;
    board.redraw();
  },

  drawFloor(pen) {
    const [{ camera }, { roadmap }] = [board, draft];
    const floor = roadmap.floor(board.mapId);
    drawBackdrop(pen, board);
    drawGrid(pen);
    drawBuilding(pen, camera, floor);
    drawLanes(pen, camera, roadmap, floor);
    drawNodes(pen, camera, floor);
    drawStations(pen, camera, floor);
  },

  drawThings(pen) {
    drawFindings(pen);
    if (draft.selection) drawMark(pen, board, draft.roadmap, draft.selection);
    const shape = selectedShape();
    for (const corner of shape ? ringsOf(shape).flat() : []) ring(pen, board.camera, corner, 4, "accent");
    if (hand.tool !== "select") drawWorkInHand(pen);
    return false;
  },
});

/** A line each metre, or each ten or hundred when those would crowd. @param {Pen} pen */
function drawGrid(pen) {
  const { camera } = board;
  const step = 10 ** Math.max(0, Math.ceil(Math.log10(10 / camera.scale)));
  const [[left, top], [right, bottom]] = [camera.toFloor([0, 0]), camera.toFloor([camera.width, camera.height])];
  /** @type {Point[][]} */
  const lines = [];
  for (let x = Math.ceil(left / step) * step; x < right; x += step) lines.push([[x, bottom], [x, top]]);
  for (let y = Math.ceil(bottom / step) * step; y < top; y += step) lines.push([[left, y], [right, y]]);
  stroke(pen, camera, lines, "line", 1, { alpha: 0.55 });
}

/** The numbers of findings at one place stand above each other. @param {Pen} pen */
function drawFindings(pen) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  report.findings.forEach(({ severity, edges, x, y, map_id }, index) => {
    if (x === null || y === null || map_id !== board.mapId) return;
    const tone = severity === "error" ? "fault" : "waiting";
    stroke(pen, board.camera, linesOf(draft.roadmap, edges, board.mapId), tone, 6, { alpha: 0.4 });
    ring(pen, board.camera, [x, y], 12, tone);
    const below = counts.get(`${x} ${y}`) ?? 0;
    counts.set(`${x} ${y}`, below + 1);
    tag(pen, board.camera, [x, y], 11 + 22 * below, String(index + 1), tone);
  });
}

/** @param {Pen} pen */
function drawWorkInHand(pen) {
  const start = draft.roadmap.nodes.get(hand.laneStart);
  const fixed = start ? [pointOf(start)] : hand.corners;
  const next = pointer && snapped(board, pointer);
  const points = next ? [...fixed, next] : fixed;
  stroke(pen, board.camera, [points], "accent", 2, { dash: [6, 5] });
  for (const point of points) ring(pen, board.camera, point, 4, "accent");
  if (!next) return;
  const last = fixed.at(-1);
  const text = last ? metres(distance(last, next)) : `${next[0].toFixed(2)}, ${next[1].toFixed(2)}`;
  tag(pen, board.camera, next, -40, text, "muted");
}

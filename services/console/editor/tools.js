// What clicks and drags do under each of the editor's tools.

import { refresh } from "../lib/refresh.js";
import { thingAt } from "../map/picking.js";
import { between, distance } from "../plant/geometry.js";
import { pointOf, ringsOf } from "../plant/roadmap.js";
import { may } from "../plant/session.js";
import { draft } from "./draft.js";
import * as edits from "./edits.js";

/** @typedef {import("../map/stage.js").Stage} Stage */
/** @typedef {import("../map/picking.js").Kind} Kind */
/** @typedef {"select" | "lane" | "node" | "station" | "wall" | "area"} Tool */

const SNAP_PX = 8;

export const hand = {
  /** @type {Tool} */
  tool: "select",
  /** The grid to snap to, in metres; 0 for none. */
  grid: 0.5,
  twoWay: true,
  divided: true,
  /** The corners of the wall or area in hand. @type {Point[]} */
  corners: [],
  /** The node that the next lane starts at. */
  laneStart: "",
};

/** @param {Tool} tool */
export function takeTool(tool) {
  Object.assign(hand, { tool, corners: [], laneStart: "" });
  if (tool !== "select") draft.selection = null;
}

/** To a node, else onto a straight lane, else in line with a node, else to the grid.
 * @param {Stage} stage @param {Point} at @param {string} [moving] A node to leave out.
 * @returns {Point} */
export function snapped(stage, at, moving) {
  const [{ roadmap }, reach] = [draft, SNAP_PX / stage.camera.scale];
  const onRoadmap = !["wall", "area"].includes(hand.tool);
  const nodes = onRoadmap ? roadmap.floor(stage.mapId).nodes.filter(({ id }) => id !== moving) : [];
  const guides = [...hand.corners, ...nodes.map(pointOf).filter((point) => stage.camera.sees(point))];
  const near = guides.filter((point) => distance(point, at) < reach).sort((a, b) => distance(a, at) - distance(b, at));
  if (near.length && !moving) return near[0];
  const [x, y] = [0, 1].map((axis) => {
    const gap = (/** @type {number} */ value) => Math.abs(value - at[axis]);
    const lines = guides.map((point) => point[axis]).filter((value) => gap(value) < reach / 2);
    const free = hand.grid ? Math.round(at[axis] / hand.grid) * hand.grid : at[axis];
    return edits.rounded(lines.sort((a, b) => gap(a) - gap(b))[0] ?? free);
  });
  const lane = onRoadmap && !moving && roadmap.ways.get(thingAt(stage, roadmap, at, ["lane"])?.id ?? "");
  if (!lane || lane.edge.trajectory) return [x, y];
  const [a, b] = lane.line;
  const share = ((x - a[0]) * (b[0] - a[0]) + (y - a[1]) * (b[1] - a[1])) / (distance(a, b) ** 2 || 1);
  return between(a, b, Math.max(0, Math.min(1, share)));
}

/** @param {Stage} stage @param {Point} pointer */
export function click(stage, pointer) {
  const [{ layout, roadmap }, { mapId }, at] = [draft, stage, snapped(stage, pointer)];
  const { tool, corners } = hand;
  const from = roadmap.nodes.get(hand.laneStart);
  if (tool === "select") {
    draft.selection = thingAt(stage, roadmap, pointer, ["station", "node", "lane", "wall", "area"]);
  } else if (tool === "wall" || tool === "area") {
    const repeats = (/** @type {Point | undefined} */ corner) => !!corner && distance(corner, at) === 0;
    if (repeats(corners.at(-1))) finish(stage);
    else if (repeats(corners[0]) && corners.length > 2) finish(stage, true);
    else corners.push(at);
  } else if (tool === "lane" && from) {
    const [next, end] = edits.withLane(layout, from, at, mapId, hand);
    draft.change(next);
    hand.laneStart = end === from.id ? "" : end;
  } else {
    const [next, node] = edits.withNode(layout, at, mapId);
    if (tool === "lane") hand.laneStart = node;
    if (tool === "station") made("station", edits.withStation(next, node));
    else draft.change(next);
  }
  refresh();
}

/** End the lane, wall or area in hand. @param {Stage} stage @param {boolean} closed */
export function finish({ mapId }, closed = false) {
  const { tool, corners } = hand;
  takeTool(tool);
  if (corners.length < 2) return;
  if (tool === "wall") made("wall", edits.withWall(draft.layout, corners, closed, mapId));
  else made("area", edits.withArea(draft.layout, corners, mapId));
}

/** @param {Kind} kind @param {[Layout, string]} result */
function made(kind, [layout, id]) {
  draft.change(layout);
  draft.selection = { kind, id };
}

/** The selected wall or area. */
export function selectedShape() {
  const { selection, roadmap } = draft;
  if (selection?.kind === "wall") return roadmap.layout.walls[Number(selection.id)];
  return selection?.kind === "area" ? roadmap.areas.get(selection.id) : undefined;
}

/** A node can be dragged, and so can the selected wall or area, whole or by a corner.
 * @param {Stage} stage @param {Point} from @returns {import("../map/gestures.js").Drag | null} */
export function grab(stage, from) {
  if (hand.tool !== "select" || !may("admin")) return null;
  const [{ layout, roadmap, selection }, shape] = [draft, selectedShape()];
  const corner = shape && ringsOf(shape).flat().find((each) => distance(each, from) * stage.camera.scale < SNAP_PX);
  const thing = thingAt(stage, roadmap, from, shape && selection ? ["node", selection.kind] : ["node"]);
  /** @type {(to: Point) => Layout} */
  let moved;
  if (corner && selection) {
    moved = (to) => {
      const target = snapped(stage, to, "corner");
      return edits.withCorners(layout, selection, (each) => (distance(each, corner) ? each : target));
    };
  } else if (thing?.kind === "node") {
    draft.selection = thing;
    moved = (to) => edits.withNodeAt(layout, thing.id, snapped(stage, to, thing.id));
  } else if (thing && thing.id === selection?.id) {
    const step = hand.grid || 0.01;
    moved = (to) => {
      const [dx, dy] = [0, 1].map((axis) => Math.round((to[axis] - from[axis]) / step) * step);
      return edits.withCorners(layout, thing, ([x, y]) => [edits.rounded(x + dx), edits.rounded(y + dy)]);
    };
  } else return null;
  return {
    move(to) {
      draft.preview = moved(to);
      stage.redrawFloor();
    },
    drop: () => draft.preview && draft.change(draft.preview),
  };
}

export function deleteSelection() {
  const { selection, layout, roadmap } = draft;
  if (!selection) return;
  const { kind, id } = selection;
  draft.selection = null;
  draft.change(edits.without(layout, kind, kind === "lane" ? roadmap.laneOf(id) : [id]));
}

// Where vehicles spend their time: the seconds on each lane, for each metre of it.

import { Polled } from "../lib/refresh.js";
import { get } from "../plant/api.js";
import { lengthOf } from "../plant/geometry.js";
import { twin } from "../plant/twin.js";
import { stroke } from "./pen.js";

/** @typedef {{elapsed_s: number, occupancy_s: Record<string, number>}} Reading */
/** @typedef {{span: number, seconds: Map<string, number>}} Congestion */

const WINDOW_S = 600;
/** Traffic writes the occupancy twice a minute, so a shorter time would show next to nothing. */
const LEAST_S = 90;
const LEVELS = 4;

/** @type {Reading[]} */
let readings = [];

/** The last ten minutes, or until the page has watched long enough, all since the plant was made.
 * @type {Polled<Congestion>} */
export const congestion = new Polled(15_000, async () => {
  /** @type {Reading} */
  const now = await get("/kpis");
  const age = (/** @type {Reading} */ reading) => now.elapsed_s - reading.elapsed_s;
  readings = [...readings.filter((reading) => age(reading) > 0 && age(reading) <= WINDOW_S), now];
  const first = age(readings[0]) >= LEAST_S ? readings[0] : { elapsed_s: 0, occupancy_s: {} };
  const before = new Map(Object.entries(first.occupancy_s));
  const gains = Object.entries(now.occupancy_s).map(([id, total]) => (
    /** @type {[string, number]} */ ([id, total - (before.get(id) ?? 0)])));
  return { span: age(first), seconds: new Map(gains) };
});

/** The scale ends at the busiest lanes but for a few. @param {import("./stage.js").Pen} pen
 * @param {import("./stage.js").Stage} stage @param {Congestion} measured */
export function drawCongestion(pen, { camera, mapId }, { seconds }) {
  const { roadmap } = twin;
  const lanes = roadmap.floor(mapId).ways.map(({ edge, line }) => {
    const total = roadmap.laneOf(edge.id).reduce((sum, id) => sum + (seconds.get(id) ?? 0), 0);
    return { line, load: total / Math.max(lengthOf(line), 0.5) };
  }).filter((lane) => lane.load > 0).sort((a, b) => a.load - b.load);
  const top = lanes[Math.floor(lanes.length * 0.97)]?.load;
  for (let level = 1; level <= LEVELS; level++) {
    const these = lanes.filter(({ load }) => Math.min(LEVELS, Math.round((LEVELS * load) / top)) === level);
    stroke(pen, camera, these.map((lane) => lane.line), `heat-${level}`, Math.max(3, 0.5 * camera.scale));
  }
}

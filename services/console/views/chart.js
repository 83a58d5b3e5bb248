// A line chart over time, with the value under the pointer.

import { h } from "../lib/dom.js";
import { day, minute, time } from "../lib/format.js";
import { refresh } from "../lib/refresh.js";

/** @typedef {[at: number, value: number | null]} Reading */

/** Where the pointer is, as a share of the width. All charts share it. @type {number | null} */
let pointer = null;

/** @param {Reading[]} readings Oldest first. @returns {Reading | undefined} */
export function pointedAt(readings) {
  if (pointer === null || !readings.length) return undefined;
  const at = readings[0][0] + pointer * (readings[readings.length - 1][0] - readings[0][0]);
  return readings.reduce((best, each) => (Math.abs(each[0] - at) < Math.abs(best[0] - at) ? each : best));
}

/** @param {Reading[]} readings @param {(value: number) => string} show @param {number} leastTop */
export function chart(readings, show, leastTop) {
  if (readings.length < 2) return h("div.chart", null, h("p.empty", null, "Not enough history yet"));
  const [first, last] = [readings[0][0], readings[readings.length - 1][0]];
  const top = roundedUp(Math.max(leastTop, ...readings.map(([, value]) => value ?? 0)));
  const x = (/** @type {number} */ at) => (100 * (at - first)) / (last - first);
  const y = (/** @type {number} */ value) => 100 - (100 * value) / top;
  /** A missing value breaks the line. @type {Point[][]} */
  const runs = [[]];
  for (const [at, value] of readings) {
    if (value === null) runs.push([]);
    else runs[runs.length - 1].push([x(at), y(value)]);
  }
  const lines = runs.filter((run) => run.length);
  const stamp = last - first > 86_400 ? (/** @type {number} */ at) => `${day(at)} ${minute(at)}` : last - first > 300 ? minute : time;
  const [at, value] = pointedAt(readings) ?? [];
  return h("div.chart", null,
    h("div.scale", null, [top, top / 2, 0].map((mark) => h("small", null, show(mark)))),
    h("div.plot", { onpointermove: point, onpointerdown: point, onpointerleave: point },
      h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true },
        h("path.rules", { d: "M0 0H100M0 50H100M0 100H100" }),
        h("path.under", { d: lines.map((run) => `M${run[0][0]} 100L${run.join(" ")}V100z`).join("") }),
        h("path.line", { d: lines.map((run) => `M${run[0]}L${run.join(" ")}`).join("") }),
        at !== undefined && h("path.cursor", { d: `M${x(at)} 0V100` })),
      at !== undefined && typeof value === "number" && h("i", { style: { left: `${x(at)}%`, top: `${y(value)}%` } })),
    h("div.times", null, [first, (first + last) / 2, last].map((mark) => h("small", null, stamp(mark)))));
}

/** @param {PointerEvent} event */
function point(event) {
  const { left, width } = /** @type {Element} */ (event.currentTarget).getBoundingClientRect();
  pointer = event.type === "pointerleave" ? null : (event.clientX - left) / width;
  refresh();
}

/** To a value whose half is round too. @param {number} value */
function roundedUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 1.2, 1.6, 2, 3, 4, 6, 8].find((step) => step * unit >= value) ?? 10);
}

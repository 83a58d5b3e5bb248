// What the API's layout check finds in the draft, asked for once the editing pauses.

import { causeOf, refresh } from "../lib/refresh.js";
import { call } from "../plant/api.js";
import { may } from "../plant/session.js";

const PAUSE_MS = 700;

export const report = {
  /** @type {Finding[]} */
  findings: [],
  /** Why the draft could not be checked. */
  problem: "",
  /** The layout that this is about. @type {Layout | null} */
  of: null,
};

/** @type {Layout | null} */
let wanted = null;
let [timer, busy] = [0, false];

/** @param {Layout} layout */
export function checkSoon(layout) {
  if (layout === wanted || !may("admin")) return;
  wanted = layout;
  clearTimeout(timer);
  timer = setTimeout(check, PAUSE_MS);
}

async function check() {
  if (busy) return;
  for (busy = true; report.of !== wanted; refresh()) {
    const layout = wanted;
    try {
      if (!layout?.nodes.length) throw new Error("a layout needs at least one node");
      const { errors, warnings } = await call("POST", "/layout/check", layout);
      Object.assign(report, { of: layout, findings: [...errors, ...warnings], problem: "" });
    } catch (error) {
      Object.assign(report, { of: layout, findings: [], problem: causeOf(error) });
    }
  }
  busy = false;
}

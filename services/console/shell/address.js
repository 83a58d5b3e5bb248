// The address names the view and the thing in it, as in `#/vehicles/carrier-3`.

import { refresh } from "../lib/refresh.js";

/** @param {string} view */
export const href = (view, id = "") => `#/${view}${id && `/${encodeURIComponent(id)}`}`;

/** @param {string} view */
export function go(view, id = "") {
  location.hash = href(view, id);
  refresh();
}

/** @returns {[view: string, id: string]} */
export function here() {
  const [, view = "map", id = ""] = location.hash.split("/");
  try {
    return [view, decodeURIComponent(id)];
  } catch {
    return [view, id];
  }
}

/** Show a thing of the map beside it. @param {import("../map/picking.js").Thing | null} thing */
export function open(thing) {
  if (thing) go(thing.kind === "vehicle" ? "vehicles" : thing.kind, thing.id);
}

// Finds vehicles, stations, areas, lanes, nodes and open missions by name.

import { h } from "../lib/dom.js";
import { naturally } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { refresh } from "../lib/refresh.js";
import { reveal, wishes } from "../map/live.js";
import { fleet } from "../plant/fleet.js";
import { twin } from "../plant/twin.js";
import { go, open } from "./address.js";
import { input } from "./widgets.js";

/** @typedef {{kind: import("../map/picking.js").Kind | "mission", id: string}} Hit */

const MOST_HITS = 8;
const state = { text: "", chosen: 0 };

/** @returns {Hit[]} */
function find() {
  const wanted = state.text.trim().toLowerCase();
  if (!wanted) return [];
  const { roadmap } = twin;
  /** @type {[Hit["kind"], Map<string, unknown>][]} */
  const shelves = [
    ["vehicle", fleet()], ["station", roadmap.stations], ["area", roadmap.areas],
    ["mission", twin.missions], ["node", roadmap.nodes], ["lane", roadmap.ways],
  ];
  const hits = shelves.flatMap(([kind, things]) =>
    [...things.keys()]
      .filter((id) => kind !== "node" || !roadmap.stations.has(id))
      .filter((id) => `${id}\n${(kind === "station" && roadmap.stations.get(id)?.name) || ""}`.toLowerCase().includes(wanted))
      .sort((a, b) => a.length - b.length)
      .slice(0, MOST_HITS)
      .sort(naturally)
      .map((id) => ({ kind, id })));
  const exact = (/** @type {Hit} */ hit) => Number(hit.id.toLowerCase() === wanted);
  return hits.sort((a, b) => exact(b) - exact(a)).slice(0, MOST_HITS);
}

/** As a click on the map would, so that the keyboard can do all that the pointer can.
 * @param {Hit} hit */
function choose({ kind, id }) {
  Object.assign(state, { text: "", chosen: 0 });
  refresh();
  if (kind === "mission") return go("missions", id);
  reveal({ kind, id });
  (wishes.pickable.includes(kind) ? wishes.pick : open)({ kind, id });
}

export function searchBox() {
  const hits = find();
  const chosen = Math.max(0, Math.min(state.chosen, hits.length - 1));
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key === "ArrowDown") state.chosen = chosen + 1;
    else if (event.key === "ArrowUp") state.chosen = chosen - 1;
    else if (event.key === "Enter" && hits.length) choose(hits[chosen]);
    else if (event.key === "Escape") {
      state.text = "";
      /** @type {HTMLElement} */ (event.target).blur();
    } else return;
    event.preventDefault();
    refresh();
  }
  return h("div.search", null,
    icon("search"),
    input(state, "text", {
      id: "search", placeholder: "Find a vehicle or place", onkeydown, role: "combobox",
      "aria-label": "Search", "aria-controls": "hits", "aria-expanded": hits.length > 0,
      "aria-activedescendant": hits.length ? `hit-${chosen}` : null,
    }),
    state.text.trim() && h("ul", { id: "hits", role: "listbox" },
      hits.map((hit, i) =>
        h("li", { id: `hit-${i}`, role: "option", "aria-selected": i === chosen, onclick: () => choose(hit) },
          h("span", null, hit.id), h("small", null, hit.kind))),
      !hits.length && h("li", null, h("small", null, "Nothing has that name"))));
}

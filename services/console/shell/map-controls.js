// What floats over a map: search, floors, overlays, zoom and the legend.

import { h } from "../lib/dom.js";
import { duration } from "../lib/format.js";
import { congestion } from "../map/congestion.js";
import { liveMap, wishes } from "../map/live.js";
import { CONDITIONS, fleet } from "../plant/fleet.js";
import { rangesFreely, twin } from "../plant/twin.js";
import { searchBox } from "./search.js";
import { button, iconButton, select } from "./widgets.js";

/** @typedef {import("../map/stage.js").Stage} Stage */

export const mapControls = () => [
  h("div.corner.top.left", null, searchBox()),
  h("div.corner.top.right", null,
    floorChoice(liveMap, twin.roadmap.mapIds),
    button("Congestion", () => (wishes.showsCongestion = !wishes.showsCongestion), {
      "aria-pressed": wishes.showsCongestion,
    })),
  h("div.corner.bottom.left.legend", null, wishes.showsCongestion ? heatLegend() : legend()),
  zoomButtons(liveMap),
];

/** @param {Stage} stage @param {string[]} mapIds */
export const floorChoice = (stage, mapIds) =>
  mapIds.length > 1 && select(stage.mapId, mapIds, (mapId) => {
    stage.mapId = mapId;
    stage.fit();
  }, { "aria-label": "Floor" });

/** @param {Stage} stage */
export const zoomButtons = (stage) =>
  h("div.corner.bottom.right.toolbar", null,
    iconButton("minus", "Zoom out", () => stage.zoom(1 / 1.5)),
    iconButton("plus", "Zoom in", () => stage.zoom(1.5)),
    iconButton("fit", "Show everything", () => stage.fit()));

function legend() {
  const present = new Set([...fleet().values()].map((member) => String(member.condition)));
  const usual = ["working", "waiting", "idle", "charging"];
  const shown = Object.entries(CONDITIONS).filter(([name]) => usual.includes(name) || present.has(name));
  return [
    [...shown, ["load", "Load"]].map(([name, word]) => h("span", null, h("i.dot", { class: name }), word)),
    rangesFreely() && h("span", null, "Vehicles range freely"),
  ];
}

function heatLegend() {
  const span = congestion.get()?.span;
  return h("span", null, "Quiet", h("i.heat"), "Busy", span ? ` · vehicle time per metre, last ${duration(span)}` : "");
}

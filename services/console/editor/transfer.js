// The draft's ways in and out: import, export, and applying it to the plant.

import { chooseFile, saveFile } from "../lib/files.js";
import { counted } from "../lib/format.js";
import { confirm, notify } from "../lib/notices.js";
import { call, path, PLANT, send } from "../plant/api.js";
import { draft } from "./draft.js";
import { report } from "./findings.js";
import { board } from "./scene.js";
import { takeTool } from "./tools.js";

/** Undo brings the last draft back. @param {Layout | null} layout */
export function replaceDraft(layout) {
  draft.change(layout);
  takeTool("select");
  draft.selection = null;
  board.mapId = draft.roadmap.mapIds[0] ?? board.mapId;
  board.fit();
}

export async function importLayout() {
  const file = await chooseFile();
  if (file) replaceDraft(await call("POST", path`/layout/convert?name=${file.name}`, file));
}

/** @param {"yaml" | "lif"} format */
export async function exportLayout(format) {
  const response = await send("POST", `${PLANT}/layout/convert?to=${format}`, draft.layout);
  saveFile(await response.blob(), `${draft.layout.name}.${format === "lif" ? "lif.json" : "yaml"}`);
}

export async function applyLayout() {
  const { layout } = draft;
  const summary = await call("PUT", "/layout?dry_run=true", layout);
  const errors = report.findings.filter((finding) => finding.severity === "error").length;
  const text = [
    `The fleet takes up ${counted(summary.nodes, "node")}, ${counted(summary.edges, "edge")} and ${counted(summary.stations, "station")} at once.`,
    report.of !== layout ? "The check has not finished." : errors > 0 && `The check has found ${counted(errors, "error")}.`,
    draft.isOvertaken() && "The plant's layout has changed since you began, and those changes will be lost.",
  ];
  if (!(await confirm("Apply this layout?", text.filter(Boolean).join(" "), "Apply layout"))) return;
  await call("PUT", "/layout", layout);
  takeTool("select");
  draft.forget();
  notify("The layout is in force");
}

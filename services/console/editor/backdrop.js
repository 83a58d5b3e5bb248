// A floor plan to draw over. It stays in the browser, and is no part of the layout.

import { h } from "../lib/dom.js";
import { chooseFile } from "../lib/files.js";
import { actions, button, entry, field, group, hint } from "../shell/widgets.js";

/** @typedef {import("../map/stage.js").Stage} Stage */
/** @typedef {{image: ImageBitmap, width: number, left: number, bottom: number}} Plan In metres. */

/** By floor. @type {Map<string, Plan>} */
const plans = new Map();

/** @param {import("../map/stage.js").Pen} pen @param {Stage} stage */
export function drawBackdrop(pen, { camera, mapId }) {
  const plan = plans.get(mapId);
  if (!plan) return;
  const { image, width, left, bottom } = plan;
  const height = (width * image.height) / image.width;
  camera.inPixels(pen);
  pen.globalAlpha = 0.4;
  pen.drawImage(image, ...camera.toScreen([left, bottom + height]), width * camera.scale, height * camera.scale);
  pen.globalAlpha = 1;
}

/** @param {Stage} stage */
export function backdropPanel(stage) {
  const plan = plans.get(stage.mapId);
  /** @param {Plan | undefined} changed */
  function show(changed) {
    if (changed) plans.set(stage.mapId, changed);
    else plans.delete(stage.mapId);
    stage.redrawFloor();
  }
  async function load() {
    const file = await chooseFile("image/*");
    if (!file) return;
    const image = await createImageBitmap(file).catch(() => {
      throw new Error(`${file.name} is not a PNG, JPEG or WebP image`);
    });
    const { left, bottom, right } = stage.scene.box();
    show({ image, left, bottom, width: Math.round(10 * (right - left)) / 10 || 30 });
  }
  /** @param {string} label @param {"width" | "left" | "bottom"} key */
  const measure = (label, key) =>
    plan && field(label, entry(plan[key], (value) => show({ ...plan, [key]: Number(value) }), { type: "number", step: "any" }));
  return group("Floor plan",
    plan ? h("div.pair", null, measure("Width (m)", "width"), measure("Left (m)", "left"), measure("Bottom (m)", "bottom"))
      : hint("An image to draw over. It stays in this browser tab."),
    actions(button("Choose image", load), plan && button("Remove image", () => show(undefined))));
}

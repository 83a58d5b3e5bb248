// Light or dark: the system's choice until the user makes one.

import { recall, remember } from "./memory.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;
/** @type {Map<string, string>} */
const colours = new Map();
/** @type {string | null} */
let chosen = recall("theme");

function apply() {
  root.dataset.theme = chosen ?? (system.matches ? "dark" : "light");
  colours.clear();
  dispatchEvent(new Event("themechange"));
}

export function switchTheme() {
  chosen = root.dataset.theme === "dark" ? "light" : "dark";
  remember("theme", chosen);
  apply();
}

/** A variable of theme.css, for a canvas. @param {string} name */
export function colour(name) {
  if (!colours.has(name)) colours.set(name, getComputedStyle(root).getPropertyValue(`--${name}`));
  return /** @type {string} */ (colours.get(name));
}

system.addEventListener("change", apply);
apply();

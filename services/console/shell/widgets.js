// The pieces that views are made of.

import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { notify } from "../lib/notices.js";
import { causeOf, refresh } from "../lib/refresh.js";
import { may } from "../plant/session.js";
import { twin } from "../plant/twin.js";
import { href } from "./address.js";

/** @typedef {import("../lib/dom.js").Child} Child */
/** @typedef {import("../lib/dom.js").Props} Props */

/** Do something for the user, who is told if it fails. @param {() => unknown} action */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    notify(causeOf(error), true);
  }
  refresh();
}

/** The props of a control that needs a role. @param {Role} role */
export const needs = (role, disabled = false) =>
  may(role) ? { disabled } : { disabled: true, title: `This needs the role ${role}` };

/** What each busy control was asked to do. @type {WeakMap<Element, string>} */
const running = new WeakMap();

/** A handler that ignores repeats while its action runs. The event stream can turn "Pause" into
 * "Resume" before the request is answered, and a press under a new label is no repeat.
 * @param {() => unknown} action @returns {(event: Event) => Promise<void>} */
const oneAtATime = (action) => async (event) => {
  event.preventDefault();
  const element = /** @type {HTMLElement} */ (event.currentTarget);
  const label = element instanceof HTMLFormElement ? "" : (element.textContent ?? "");
  if (running.get(element) === label) return;
  running.set(element, label);
  element.ariaBusy = "true";
  await attempt(action);
  if (running.get(element) !== label) return;
  running.delete(element);
  element.ariaBusy = null;
};

/** @param {Child} label @param {() => unknown} action @param {Props} [props] */
export const button = (label, action, props = {}) =>
  h("button", { type: "button", ...props, onclick: oneAtATime(action) }, label);

/** @param {import("../lib/icons.js").IconName} name @param {string} label
 * @param {() => unknown} action @param {Props} [props] */
export const iconButton = (name, label, action, props = {}) =>
  button(icon(name), action, { class: "plain", "aria-label": label, title: label, ...props });

/** @param {() => unknown} action @param {Child[]} children */
export const form = (action, ...children) => h("form", { onsubmit: oneAtATime(action) }, ...children);

/** @param {string} title @param {{back?: string, aside?: Child}} [options] */
export const heading = (title, { back, aside } = {}) =>
  h("div.heading", null,
    back && h("a.plain", { href: href(back), "aria-label": "Back" }, icon("back")),
    h("h1", null, title), aside);

/** @param {Child} title @param {Child[]} children */
export const group = (title, ...children) => h("section.group", null, h("h2", null, title), ...children);

/** @param {Child[]} children */
export const actions = (...children) => h("div.actions", null, ...children);

/** A long form's buttons, which stay in view. @param {Child[]} children */
export const pinnedActions = (...children) => h("div.actions.pinned", null, ...children);

/** @param {Child[]} children */
export const hint = (...children) => h("p.hint", null, ...children);

/** @param {Child} text @param {string} [tone] */
export const callout = (text, tone = "waiting") =>
  h("p.callout", { class: tone }, typeof text === "string" ? sentence(text) : text);

/** @param {string} text @param {string} tone */
export const chip = (text, tone) => h("span.chip", { class: tone }, text);

/** Rows without a value are left out. @param {[string, Child][]} rows */
export const facts = (rows) =>
  h("dl.facts", null, rows.map(([name, value]) =>
    value ? [h("dt", { key: name }, name), h("dd", { key: `${name}:` }, value)] : []));

/** @param {string} label @param {Child} control */
export const field = (label, control) => h("label.field", null, h("span", null, label), control);

/** @param {(value: string) => unknown} take @returns {(event: Event) => void} */
const reading = (take) => (event) =>
  void attempt(() => take(/** @type {HTMLInputElement} */ (event.target).value));

/** An input that is bound to a key of an object.
 * @template {string} Key @param {Record<Key, string>} state @param {Key} key @param {Props} [props] */
export const input = (state, key, props = {}) =>
  h("input", { autocomplete: "off", ...props, value: state[key], oninput: reading((v) => (state[key] = v)) });

/** An input whose value is taken when the user has finished with it.
 * @param {string | number} value @param {(value: string) => unknown} take @param {Props} [props] */
export const entry = (value, take, props = {}) =>
  h("input", { autocomplete: "off", ...props, value, onchange: reading(take) });

/** @param {string} value @param {(string | [value: string, label: string])[]} options
 * @param {(value: string) => unknown} take @param {Props} [props] */
export const select = (value, options, take, props = {}) =>
  h("select", { ...props, value, onchange: reading(take) }, options.map((option) => {
    const [id, label] = typeof option === "string" ? [option, option] : option;
    return h("option", { key: id, value: id }, label);
  }));

/** @param {string} label @param {boolean} checked @param {(checked: boolean) => unknown} take */
export const tick = (label, checked, take) =>
  h("label.tick", null,
    h("input", { type: "checkbox", checked, onchange: () => attempt(() => take(!checked)) }), label);

/** @template {string} Value @param {string} label @param {Value} value
 * @param {[Value, string][]} options @param {(value: Value) => unknown} take */
export const segments = (label, value, options, take) =>
  h("div.segments", { role: "group", "aria-label": label },
    options.map(([id, text]) => button(text, () => take(id), { "aria-pressed": id === value })));

/** The floor is named unless it is the only one. @param {{x: number, y: number, map_id: string}} place */
export const position = ({ x, y, map_id }) =>
  `${x.toFixed(2)} m, ${y.toFixed(2)} m${twin.roadmap.mapIds.every((id) => id === map_id) ? "" : ` on floor ${map_id}`}`;

/** @param {string | null | undefined} id */
export const vehicleLink = (id) => id && h("a", { href: href("vehicles", id) }, id);

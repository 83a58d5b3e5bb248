// Short messages about what an action did, and questions that precede a grave one.

import { h, part, render } from "./dom.js";
import { sentence } from "./format.js";
import { icon } from "./icons.js";

/** @type {{text: string, failed: boolean}[]} */
let notices = [];

/** A failure stays until it is dismissed, or until the next notice. @param {string} text */
export function notify(text, failed = false) {
  const notice = { text: sentence(text), failed };
  show([...notices.filter((each) => !each.failed).slice(-2), notice]);
  if (!failed) setTimeout(() => dismiss(notice), 4000);
}

/** @param {string} title @param {string} text @param {string} yes @returns {Promise<boolean>} */
export function confirm(title, text, yes) {
  const dialog = /** @type {HTMLDialogElement} */ (part("#question"));
  const answers = h("div.actions", null,
    h("button", { value: "no" }, "Back"), h("button.primary", { value: "yes" }, yes));
  render(dialog, h("form", { method: "dialog" }, h("h2", null, title), h("p", null, text), answers));
  dialog.returnValue = "no";
  dialog.ariaLabel = title;
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** @param {object} notice */
const dismiss = (notice) => show(notices.filter((each) => each !== notice));

/** @param {typeof notices} list */
function show(list) {
  notices = list;
  render(part("#notices"), notices.map((notice) =>
    h("div.notice", { key: notice, class: notice.failed && "failed" },
      h("span", null, notice.text),
      h("button.plain", { "aria-label": "Dismiss", onclick: () => dismiss(notice) }, icon("close")))));
}

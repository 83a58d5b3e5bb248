// Describes elements as plain values, and brings the page in line with such a description.
// Elements stay in place between two renderings, so focus, scrolling and clicks survive.
// Text only ever becomes a text node: nothing here parses HTML.

/** @typedef {Record<string, any>} Props */
/** @typedef {{tag: string, props: Props, children: Child[]}} Markup */
/** @typedef {Markup | string | number | false | null | undefined | Children} Child */
/** @typedef {Child[]} Children */

const SVG = "http://www.w3.org/2000/svg";
/** @type {WeakMap<Node, Props>} */
const applied = new WeakMap();

/**
 * @param {string} selector A tag with its classes, as in `button.primary`.
 * @param {Props | null} [props] Attributes, `on…` handlers, `style` by property, and a `key`.
 * @param {Child[]} children
 * @returns {Markup}
 */
export function h(selector, props, ...children) {
  const [tag, ...classes] = selector.split(".");
  const names = [...classes, props?.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || null }, children };
}

/** @param {Element} parent @param {Child} content */
export function render(parent, content) {
  const old = [...parent.childNodes];
  const keyed = new Map(old.map((node) => [applied.get(node)?.key, node]));
  const unkeyed = old.filter((node) => applied.get(node)?.key === undefined);
  let position = 0;
  const nodes = flatten(content).map((child) => {
    const key = typeof child === "string" ? undefined : child.props.key;
    const candidate = key === undefined ? unkeyed[position++] : keyed.get(key);
    keyed.delete(key);
    return typeof child === "string" ? text(candidate, child) : element(parent, candidate, child);
  });
  const wanted = new Set(nodes);
  for (const node of old) if (!wanted.has(node)) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** @param {string} selector An element that index.html has. */
export const part = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** An absent child keeps its place as empty text, so that its siblings keep their elements.
 * @param {Child} child @returns {(Markup | string)[]} */
function flatten(child) {
  if (Array.isArray(child)) return child.flatMap(flatten);
  if (child === false || child === null || child === undefined) return [""];
  return [typeof child === "object" ? child : String(child)];
}

/** @param {ChildNode | undefined} node @param {string} data @returns {ChildNode} */
function text(node, data) {
  if (!(node instanceof Text)) return document.createTextNode(data);
  if (node.data !== data) node.data = data;
  return node;
}

/** @param {Element} parent @param {ChildNode | undefined} node @param {Markup} markup */
function element(parent, node, { tag, props, children }) {
  const space = tag === "svg" ? SVG : parent.namespaceURI;
  const fits = node instanceof Element && node.localName === tag;
  const made = /** @type {HTMLInputElement} */ (fits ? node : document.createElementNS(space, tag));
  const before = applied.get(made) ?? {};
  applied.set(made, props);
  for (const name of Object.keys({ ...before, ...props })) {
    if (props[name] !== before[name]) assign(made, name, props[name], before[name]);
  }
  render(made, children);
  if ("checked" in props) made.checked = props.checked;
  if ("value" in props && made.value !== String(props.value)) {
    const inHand = document.activeElement === made && props.value === before.value;
    if (!inHand) made.value = props.value;
  }
  return made;
}

/** @param {HTMLElement} made @param {string} name @param {any} value @param {any} before */
function assign(made, name, value, before) {
  if (name === "key" || name === "value" || name === "checked") return;
  if (name.startsWith("on")) Reflect.set(made, name, value ?? null);
  else if (name === "style") {
    for (const rule in { ...before, ...value }) made.style.setProperty(rule, value?.[rule] ?? "");
  } else if (value === null || value === undefined) made.removeAttribute(name);
  else if (name.startsWith("aria-")) made.setAttribute(name, String(value));
  else if (value === false) made.removeAttribute(name);
  else made.setAttribute(name, value === true ? "" : value);
}

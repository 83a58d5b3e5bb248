// What the browser remembers between visits. It may refuse to, which does no harm.

/** @param {string} name @returns {any} */
export function recall(name) {
  try {
    return JSON.parse(localStorage.getItem(`fleettwin:${name}`) ?? "null");
  } catch {
    return null;
  }
}

/** Null forgets. @param {string} name @param {unknown} value @returns {boolean} Whether it took. */
export function remember(name, value) {
  try {
    localStorage.removeItem(`fleettwin:${name}`);
    if (value !== null) localStorage.setItem(`fleettwin:${name}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

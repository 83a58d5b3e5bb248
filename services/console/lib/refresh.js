// When the page is rendered anew, and the data that is fetched for as long as it is shown.

let renderPage = () => {};
let queued = false;

/** @param {() => void} render */
export function renderWith(render) {
  renderPage = render;
}

/** Render once the present event has been dealt with. */
export function refresh() {
  if (queued) return;
  queued = true;
  queueMicrotask(() => {
    queued = false;
    renderPage();
  });
}

/** Data that is fetched when a view asks for it, and again when it has grown old.
 * @template T */
export class Polled {
  /** Why the last fetch failed; empty if it did not. */
  problem = "";
  /** @type {T | null} */
  #value = null;
  #key = "";
  #dueAt = 0;
  #turn = 0;

  /** @param {number} periodMs @param {(key: string) => Promise<T>} load */
  constructor(periodMs, load) {
    this.periodMs = periodMs;
    this.load = load;
  }

  /** The latest value; null until the first one for this key has come. */
  get(key = "") {
    if (key !== this.#key) [this.#key, this.#value, this.#dueAt, this.problem] = [key, null, 0, ""];
    if (performance.now() >= this.#dueAt) void this.reload();
    return this.#value;
  }

  async reload() {
    const turn = ++this.#turn;
    this.#dueAt = Infinity;
    try {
      const value = await this.load(this.#key);
      if (turn !== this.#turn) return;
      [this.#value, this.problem] = [value, ""];
    } catch (error) {
      if (turn !== this.#turn) return;
      this.problem = causeOf(error);
    }
    this.#dueAt = performance.now() + (this.problem ? 3000 : this.periodMs);
    refresh();
  }
}

/** @param {unknown} error */
export const causeOf = (error) => (error instanceof Error ? error.message : String(error));

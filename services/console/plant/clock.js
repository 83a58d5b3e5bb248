// Plant time as the page sees it. It follows the API's word, not this machine's clock.

const SLIP = 0.1;

let speed = 1;
let offset = Date.now() / 1000;

const wall = () => performance.now() / 1000;

export const clock = {
  /** Unix seconds. */
  now: () => offset + wall() * speed,

  get speed() {
    return speed;
  },

  /** @param {number} now @param {number} pace */
  set(now, pace) {
    speed = pace;
    offset = now - wall() * speed;
  },

  /** A reading may arrive late but never early, so only a later one is believed at once.
   * @param {number} now */
  hear(now) {
    const ahead = now - this.now();
    offset += ahead > 0 || ahead < -10 * speed ? ahead : ahead * SLIP;
  },
};

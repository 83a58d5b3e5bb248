// Points, lines and curves in the plane. Units: m, rad.

const CURVE_STEPS = 16;

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.hypot(b[0] - a[0], b[1] - a[1]);

/** @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export const between = (a, b, share) => [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];

/** The shorter way from one heading to another. @param {number} from @param {number} to */
export const turn = (from, to) => Math.atan2(Math.sin(to - from), Math.cos(to - from));

/** @param {Point[]} line */
export const lengthOf = (line) =>
  line.reduce((sum, point, i) => sum + (i ? distance(line[i - 1], point) : 0), 0);

/** The point and direction after so many metres. @param {Point[]} line @param {number} metres */
export function along(line, metres) {
  let i = 1;
  for (; i < line.length - 1 && metres > distance(line[i - 1], line[i]); i++) {
    metres -= distance(line[i - 1], line[i]);
  }
  const [a, b] = [line[i - 1], line[i]];
  const at = between(a, b, Math.min(1, metres / (distance(a, b) || 1)));
  return { at, heading: Math.atan2(b[1] - a[1], b[0] - a[0]), next: i };
}

/** How far a point is from a line, and the index of the corner that follows the nearest place.
 * @param {Point[]} line @param {Point} point */
export function nearestOn(line, point, from = 1) {
  const best = { gap: Infinity, next: from };
  for (let i = from; i < line.length; i++) {
    const [a, b] = [line[i - 1], line[i]];
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const share = ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy || 1);
    const gap = distance(point, between(a, b, Math.max(0, Math.min(1, share))));
    if (gap < best.gap - 1e-6) Object.assign(best, { gap, next: i });
  }
  return best;
}

/** @param {Point[][]} rings The outside, then holes. @param {Point} point */
export function encloses(rings, [x, y]) {
  let inside = false;
  for (const ring of rings) {
    for (let i = 1; i < ring.length; i++) {
      const [[ax, ay], [bx, by]] = [ring[i - 1], ring[i]];
      if (ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax)) inside = !inside;
    }
  }
  return inside;
}

/** @typedef {{left: number, bottom: number, right: number, top: number}} Box */

/** @param {Point[]} points @returns {Box} */
export function boxOf(points) {
  const box = { left: Infinity, bottom: Infinity, right: -Infinity, top: -Infinity };
  for (const [x, y] of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.bottom, box.top] = [Math.min(box.bottom, y), Math.max(box.top, y)];
  }
  return points.length ? box : { left: 0, bottom: 0, right: 30, top: 20 };
}

/** Points on a NURBS curve, by de Boor's algorithm. @param {Trajectory} curve @returns {Point[]} */
export function curvePoints({ degree, knots, points }) {
  const [first, last] = [knots[degree], knots[points.length]];
  const steps = CURVE_STEPS * (points.length - degree);
  return Array.from({ length: steps + 1 }, (_, step) => {
    const t = first + ((last - first) * step) / steps;
    let span = degree;
    while (span < points.length - 1 && t >= knots[span + 1]) span++;
    const near = points.slice(span - degree, span + 1).map(([x, y, w]) => [x * w, y * w, w]);
    for (let round = 1; round <= degree; round++) {
      for (let j = degree; j >= round; j--) {
        const low = knots[span - degree + j];
        const share = (t - low) / (knots[span + 1 + j - round] - low || 1);
        near[j] = near[j].map((value, k) => near[j - 1][k] + (value - near[j - 1][k]) * share);
      }
    }
    const [x, y, weight] = near[degree];
    return [x / weight, y / weight];
  });
}

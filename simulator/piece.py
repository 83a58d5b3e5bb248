"""A stretch of true motion. Whatever moves a vehicle tells the referee in these terms."""

from typing import NamedTuple

from roadmap.curves import turn_angle


class Piece(NamedTuple):
    """A straight move with a trapezoid of speed, an even turn, both or neither.

    It holds from `start` until the vehicle's next piece, and stands still after `end`.
    """

    floor: str
    start: float
    end: float
    x: float
    y: float
    theta: float
    turn: float = 0.0
    """The change of heading. With `end` equal to `start`, the vehicle turns at once."""
    dx: float = 0.0
    dy: float = 0.0
    """The direction of travel, as a unit vector."""
    length: float = 0.0
    entry_speed: float = 0.0
    peak_speed: float = 0.0
    exit_speed: float = 0.0
    rise_s: float = 0.0
    fall_s: float = 0.0

    def progress(self, now: float) -> tuple[float, float]:
        """The distance covered, and the speed."""
        since, left = now - self.start, self.end - now
        if left <= 0:
            return self.length, 0.0
        entry, peak = self.entry_speed, self.peak_speed
        if since < self.rise_s:
            speed = entry + (peak - entry) * since / self.rise_s
            return (entry + speed) / 2 * since, speed
        if left < self.fall_s:
            speed = self.exit_speed + (peak - self.exit_speed) * left / self.fall_s
            return self.length - (self.exit_speed + speed) / 2 * left, speed
        return peak * since - (peak - entry) / 2 * self.rise_s, peak

    def at(self, now: float) -> tuple[float, float, float, float]:
        """The vehicle's x, y, heading and speed."""
        if now <= self.start:
            speed = self.entry_speed if self.rise_s else self.peak_speed
            if now < self.end or not self.turn:
                return self.x, self.y, self.theta, speed
        distance, speed = self.progress(now)
        theta = self.theta
        if self.turn:
            share = 1.0 if now >= self.end else (now - self.start) / (self.end - self.start)
            theta = turn_angle(0.0, theta + self.turn * share)
        return self.x + self.dx * distance, self.y + self.dy * distance, theta, speed

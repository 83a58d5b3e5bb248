"""Finds the moments at which true outlines begin to overlap."""

from itertools import chain

import numpy as np
import shapely

from simulator.piece import Piece
from twin_schema.vehicle_types import VehicleType

_SKIN_M = 1e-4
"""Taken off every outline, so that bodies which merely lie side by side do not count."""

Contact = tuple[float, str, str, float, float]
"""The time, the two vehicles, and x and y."""


class Contacts:
    """Gathers every vehicle's motion, and examines it in batches."""

    def __init__(self) -> None:
        self._kinds: dict[str, VehicleType] = {}
        self._tracks: dict[str, list[Piece]] = {}
        self._floors: dict[str, int] = {}
        self._ids: list[str] = []
        self._touching = np.zeros((0, 0), dtype=np.bool_)
        self._fleet_changed = False
        self._examined = 0.0

    def join(self, vehicle: str, kind: VehicleType) -> None:
        """Add a vehicle, straight after `examine`. Its first piece must follow at once."""
        self._kinds[vehicle], self._tracks[vehicle] = kind, []
        self._fleet_changed = True

    def leave(self, vehicle: str) -> None:
        del self._kinds[vehicle], self._tracks[vehicle]
        self._fleet_changed = True

    def record(self, vehicle: str, piece: Piece) -> None:
        self._tracks[vehicle].append(piece)

    def latest(self, vehicle: str) -> Piece:
        return self._tracks[vehicle][-1]

    def examine(self, now: float) -> list[Contact]:
        """The contacts that began since the last call. All motion until now must be recorded."""
        since, self._examined = self._examined, now
        tracks = list(self._tracks.values())
        found = self._search(tracks, since, now) if len(tracks) > 1 else []
        for track in tracks:
            del track[:-1]
        return found

    def _search(self, tracks: list[list[Piece]], since: float, now: float) -> list[Contact]:
        from simulator import contact_kernel as kernel

        if self._fleet_changed:
            self._index_fleet()
        table = np.array(list(chain.from_iterable(chain.from_iterable(tracks))), dtype=object)
        table = table.reshape(-1, len(Piece._fields))
        floors = self._floors
        table[:, 0] = [floors.setdefault(floor, len(floors)) for floor in table[:, 0]]
        rows = table.astype(np.float64)
        first = np.cumsum([0, *map(len, tracks)])
        since, now = float(since), float(now)
        boxes = kernel.swept_boxes(rows, first, self._rounding + self._reach, since, now)
        shapes = (self._corners, self._first_corner, self._rounding, self._reach)
        by_left = np.argsort(boxes[:, 0])
        found = kernel.find_contacts(
            rows, first, *shapes, boxes, by_left, self._touching, since, now
        )
        return [(time, self._ids[u], self._ids[v], x, y) for time, u, v, x, y in sorted(found)]

    def _index_fleet(self) -> None:
        pairs = [(self._ids[u], self._ids[v]) for u, v in np.argwhere(self._touching)]
        self._ids, self._fleet_changed = list(self._tracks), False
        index = {vehicle: i for i, vehicle in enumerate(self._ids)}
        self._touching = np.zeros((len(index), len(index)), dtype=np.bool_)
        for one, other in pairs:
            if one in index and other in index:
                self._touching[tuple(sorted((index[one], index[other])))] = True
        known = {kind: _shape(kind) for kind in set(self._kinds.values())}
        corners, rounding = zip(*(known[self._kinds[vehicle]] for vehicle in index), strict=True)
        self._corners = np.array(list(chain.from_iterable(corners)), dtype=np.float64)
        self._first_corner = np.cumsum([0, *map(len, corners)])
        self._rounding = np.array(rounding)
        self._reach = np.maximum.reduceat(np.hypot(*self._corners.T), self._first_corner[:-1])


def _shape(kind: VehicleType) -> tuple[tuple[tuple[float, float], ...], float]:
    """Corners, and the radius that rounds them. A disc is one rounded point."""
    if kind.disc and kind.outline is None:
        return ((0.0, 0.0),), kind.width / 2 - _SKIN_M
    body = shapely.Polygon(kind.corners())
    inner = body.buffer(-_SKIN_M, join_style="mitre")
    if not body.is_valid or inner.is_empty or inner.geom_type != "Polygon":
        return kind.corners(), 0.0
    return tuple(inner.exterior.coords[:-1]), 0.0

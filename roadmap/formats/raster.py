"""From blocked cells to walls."""

import numpy as np
import shapely
from numpy.typing import NDArray

from twin_schema.layout import Polygon, Wall


def cell_shapes(blocked: NDArray[np.bool_]) -> list[shapely.Geometry]:
    """Merge the true cells into polygons. The cell `[j, i]` is the square from (i, j) upwards."""
    steps = np.diff(np.pad(blocked, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    rows, firsts = np.nonzero(steps == 1)
    ends = np.nonzero(steps == -1)[1]
    if not len(rows):
        return []
    # Equal runs in successive rows make one box, which leaves the union little to do.
    order = np.lexsort((rows, ends, firsts))
    rows, firsts, ends = rows[order], firsts[order], ends[order]
    new = np.flatnonzero(
        np.concatenate(([True], (np.diff(rows) != 1) | (np.diff(firsts) | np.diff(ends) != 0)))
    )
    tops = rows[np.append(new[1:], len(rows)) - 1] + 1
    boxes = shapely.box(firsts[new], rows[new], ends[new], tops)
    return list(shapely.simplify(shapely.get_parts(shapely.union_all(boxes)), 0))


def wall_from(shape: shapely.Geometry) -> Wall:
    """A polygon as a wall, to the tenth of a millimetre."""
    rings = (np.round(ring.coords, 4).tolist() for ring in (shape.exterior, *shape.interiors))
    return Wall(geometry=Polygon(coordinates=tuple(rings)))

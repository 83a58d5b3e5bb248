"""Draws a layout as SVG or PNG, with one panel for each floor."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Outline

from roadmap.check import Finding
from roadmap.formats.writing import write_bytes
from roadmap.graph import Roadmap
from twin_schema.errors import InputError
from twin_schema.layout import Layout, Polygon, Station

DRAWING_SUFFIXES = (".svg", ".png")
MAX_FLOORS = 20

_WIDTH_IN = 14.0
_MOST_LABELS = 80
_INK, _WALL, _ONE_WAY, _TWO_WAY = "#1f2933", "#7b8794", "#3d74b8", "#9fb3c8"
_AREAS = ("#2f9e44", "#e8a317", "#7950f2", "#1c7ed6", "#e64980")
_STATIONS = {
    "pickup": ("^", "#2b8a3e"),
    "drop-off": ("v", "#c2410c"),
    "pickup and drop-off": ("s", "#6741d9"),
    "rest place": ("o", "#adb5bd"),
    "charger": ("P", "#e0a100"),
}
_SEVERITIES = {"error": "#e03131", "warning": "#f08c00"}
_HEAT = LinearSegmentedColormap.from_list("heat", ["#ffe9a8", "#f98c3b", "#c81e2b", "#5c0a26"])
_STYLE: dict[Any, object] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "layout",
}


def draw_layout(
    layout: Layout,
    path: str | Path,
    *,
    heat: Mapping[str, float] | None = None,
    heat_label: str = "",
    findings: Sequence[Finding] = (),
) -> None:
    """Write a drawing. `heat` gives values by edge id; a two-way lane shows their sum."""
    save_picture(lambda: _figure(Roadmap(layout), heat, heat_label, findings), path)


def save_picture(draw: Callable[[], Figure], path: str | Path) -> None:
    """Write a figure as SVG or PNG. It is drawn in a style that keeps names as plain text."""
    suffix = Path(path).suffix.lower()
    if suffix not in DRAWING_SUFFIXES:
        raise InputError(f"{path}: end a drawing's name in {' or '.join(DRAWING_SUFFIXES)}")
    picture = BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw().savefig(
            picture, format=suffix[1:], dpi=130, bbox_inches="tight", metadata={"Date": None}
        )
    write_bytes(Path(path), picture.getvalue())


def _figure(
    roadmap: Roadmap, heat: Mapping[str, float] | None, label: str, findings: Sequence[Finding]
) -> Figure:
    layout = roadmap.layout
    floors = list(dict.fromkeys(roadmap.floors.tolist()))
    if len(floors) > MAX_FLOORS:
        raise InputError(f"{layout.name}: a drawing has room for {MAX_FLOORS} floors at most")
    outlines = [wall.geometry for wall in layout.walls] + [area.geometry for area in layout.areas]
    rings = [g.coordinates[0] if isinstance(g, Polygon) else g.coordinates for g in outlines]
    points = np.concatenate([roadmap.xy, *roadmap.curves.values(), *map(np.array, rings)])
    margin = 0.5 + 0.02 * np.ptp(points, axis=0).max()
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    width, height = high - low
    inch_per_m = min((_WIDTH_IN - 1) / width, 12 / height / len(floors) ** 0.5, 1.0)
    size = max(width * inch_per_m + 1, 8), (height * inch_per_m + 0.8) * len(floors) + 0.5
    figure = Figure(size, layout="constrained")
    lanes = _lanes(roadmap)
    scale = None
    if heat is not None:
        totals = [sum(heat.get(layout.edges[edge].id, 0) for edge in lane) for lane in lanes]
        scale = ScalarMappable(Normalize(0, max(totals, default=0) or 1), _HEAT)
    lengths = roadmap.lengths[roadmap.lengths > 0]
    step_m = min(float(np.median(lengths)) if len(lengths) else 1.0, 0.45 / inch_per_m)
    panels = figure.subplots(len(floors), squeeze=False)[:, 0]
    for floor, axes in zip(floors, panels, strict=True):
        panel = _Panel(axes, roadmap, floor, step_m, step_m * inch_per_m * 72)
        panel.ground()
        here = [
            i for i, lane in enumerate(lanes) if roadmap.floors[roadmap.starts[lane[0]]] == floor
        ]
        panel.lanes([lanes[i] for i in here])
        if scale is not None:
            panel.heat([(lanes[i][0], totals[i]) for i in here if totals[i] > 0], scale)
        panel.stations()
        panel.findings(findings)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_title(layout.name + (f": {floor}" if floors[1:] else ""), loc="left", color=_INK)
        axes.set_xlabel("m", loc="right", color=_WALL, fontsize=8, labelpad=0)
        axes.tick_params(colors=_WALL, labelsize=8)
        axes.spines[:].set_visible(False)
    if scale is not None:
        figure.colorbar(scale, ax=list(panels), label=label, shrink=0.6, pad=0.01)
    keys = _legend(roadmap, lanes, findings)
    if keys:
        columns = min(len(keys), int(size[0] / 1.5))
        figure.legend(handles=keys, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _lanes(roadmap: Roadmap) -> list[list[int]]:
    """The edges, grouped where they run along the same line."""
    lanes: dict[tuple[float, ...], list[int]] = {}
    for edge, ends in enumerate(zip(roadmap.starts.tolist(), roadmap.ends.tolist(), strict=True)):
        curve = roadmap.curves.get(edge)
        course = () if curve is None else curve.mean(axis=0).round(2)
        lanes.setdefault((*sorted(ends), *course), []).append(edge)
    return list(lanes.values())


def _is_one_way(roadmap: Roadmap, lane: list[int]) -> bool:
    return all(roadmap.starts[edge] == roadmap.starts[lane[0]] for edge in lane[1:])


def _kind(station: Station) -> str:
    roles = set(station.roles)
    if "charger" in roles:
        return "charger"
    if roles >= {"pickup", "dropoff"}:
        return "pickup and drop-off"
    return "pickup" if "pickup" in roles else "drop-off" if "dropoff" in roles else "rest place"


def _legend(roadmap: Roadmap, lanes: list[list[int]], findings: Sequence[Finding]) -> list[Line2D]:
    directions = {_is_one_way(roadmap, lane) for lane in lanes}
    kinds = {_kind(station) for station in roadmap.layout.stations}
    severities = {finding.severity for finding in findings if finding.x is not None}
    keys = [Line2D([], [], color=_ONE_WAY, marker=">", label="one-way")] * (True in directions)
    keys += [Line2D([], [], color=_TWO_WAY, lw=2, label="two-way")] * (False in directions)
    keys += [
        Line2D([], [], ls="", marker=marker, color=colour, label=kind)
        for kind, (marker, colour) in _STATIONS.items()
        if kind in kinds
    ]
    return keys + [
        Line2D([], [], ls="", marker="o", ms=10, mfc="none", color=colour, label=severity)
        for severity, colour in _SEVERITIES.items()
        if severity in severities
    ]


class _Panel:
    """One floor. Symbols are sized by `step`, the usual length of an edge."""

    def __init__(
        self, axes: Axes, roadmap: Roadmap, floor: str, step_m: float, step_pt: float
    ) -> None:
        self.axes, self.roadmap, self.floor = axes, roadmap, floor
        self.step_m, self.step_pt = step_m, step_pt

    def ground(self) -> None:
        layout = self.roadmap.layout
        for number, area in enumerate(a for a in layout.areas if a.map_id == self.floor):
            colour = _AREAS[number % len(_AREAS)]
            self._fill([area.geometry], colour, 0.1)
            x, y = min(area.geometry.coordinates[0], key=lambda xy: xy[::-1])
            self.axes.annotate(
                area.id, (x, y), (4, 3), textcoords="offset points", va="bottom", color=colour,
                fontsize=9, fontweight="bold",
            )  # fmt: skip
        walls = [wall.geometry for wall in layout.walls if wall.map_id == self.floor]
        self._fill([wall for wall in walls if isinstance(wall, Polygon)], _WALL, 1.0)
        lines = [wall.coordinates for wall in walls if not isinstance(wall, Polygon)]
        self.axes.add_collection(LineCollection(lines, colors=_WALL, linewidths=2.5))

    def lanes(self, lanes: list[list[int]]) -> None:
        roadmap, width = self.roadmap, max(self.step_pt / 20, 0.3)
        one_way = [roadmap.line(lane[0]) for lane in lanes if _is_one_way(roadmap, lane)]
        two_way = [roadmap.line(lane[0]) for lane in lanes if not _is_one_way(roadmap, lane)]
        for lines, colour in ((two_way, _TWO_WAY), (one_way, _ONE_WAY)):
            self.axes.add_collection(LineCollection(lines, colors=colour, linewidths=width))
        arrows = []
        for line in (line for line in one_way if len(line) > 1):
            start, end = line[len(line) // 2 - 1 :][:2]
            ahead = (end - start) * 0.1 * self.step_m / max(np.hypot(*(end - start)), 1e-9)
            middle, aside = (start + end) / 2, ahead[::-1] * (0.8, -0.8)
            arrows.append([middle + ahead, middle - ahead + aside, middle - ahead - aside])
        self.axes.add_collection(PolyCollection(arrows, facecolors=_ONE_WAY, zorder=2))
        if self.step_pt > 8:
            x, y = roadmap.xy[roadmap.floors == self.floor].T
            self.axes.scatter(x, y, (2.2 * width) ** 2, "white", edgecolors=_WALL, lw=0.6, zorder=3)

    def heat(self, values: list[tuple[int, float]], scale: ScalarMappable) -> None:
        values = sorted(values, key=lambda item: item[1])
        lines = LineCollection(
            [self.roadmap.line(edge) for edge, _ in values],
            colors=scale.to_rgba(np.array([value for _, value in values])),
            linewidths=self.step_pt / 3,
            capstyle="round",
            zorder=1.5,
        )
        self.axes.add_collection(lines)

    def stations(self) -> None:
        roadmap = self.roadmap
        places: dict[str, list[int]] = {kind: [] for kind in _STATIONS}
        labels: dict[int, list[str]] = {}
        for station in roadmap.layout.stations:
            nodes = [n for n in roadmap.nodes_of(station.id) if roadmap.floors[n] == self.floor]
            places[_kind(station)] += nodes
            if nodes and {"pickup", "dropoff"} & set(station.roles):
                labels.setdefault(nodes[0], []).append(station.id)
        is_crowded = len(labels) > _MOST_LABELS
        size = self.step_pt * (0.2 if len(labels) > len(roadmap.xy) / 2 else 0.33)
        for kind, (marker, colour) in _STATIONS.items():
            x, y = roadmap.xy[places[kind]].T
            self.axes.scatter(x, y, size**2, colour, marker=marker, lw=0, zorder=4)
        for node, names in () if is_crowded else labels.items():
            self.axes.annotate(
                "\n".join(names), roadmap.xy[node], (0, -size / 2 - 3), textcoords="offset points",
                ha="center", va="top", fontsize=7, color=_INK, zorder=5, in_layout=False,
                bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8},
            )  # fmt: skip

    def findings(self, findings: Sequence[Finding]) -> None:
        for finding in findings:
            if finding.map_id == self.floor and finding.x is not None and finding.y is not None:
                colour = _SEVERITIES[finding.severity]
                self.axes.scatter(
                    finding.x, finding.y, 350, "none", edgecolors=colour, lw=2, zorder=6
                )

    def _fill(self, polygons: list[Polygon], colour: str, alpha: float) -> None:
        # A hole stays empty only if it winds against the outside.
        shapes = (shapely.Polygon(p.coordinates[0], p.coordinates[1:]) for p in polygons)
        outlines = [
            Outline.make_compound_path(
                *(Outline(ring.coords, closed=True) for ring in (shape.exterior, *shape.interiors))
            )
            for shape in map(shapely.orient_polygons, shapes)
        ]
        fill = PathCollection(outlines, facecolors=colour, alpha=alpha, linewidths=0)
        self.axes.add_collection(fill)

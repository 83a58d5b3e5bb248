"""Runs all checks."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from roadmap.check import capacity, clearance, reach
from roadmap.check.finding import Finding
from roadmap.check.ways import Ways
from roadmap.graph import Roadmap
from roadmap.moves import find_moves
from twin_schema.layout import Layout
from twin_schema.vehicle_types import VehicleType

MOST_OF_A_KIND = 10


def check_layout(
    layout: Layout, types: Mapping[str, VehicleType], counts: Mapping[str, int] = {}
) -> list[Finding]:
    """Check a layout for vehicle types, by name, and for so many vehicles of each.

    Errors come first. Each check lists ten findings at most for a type, and says if it has more.
    """
    roadmap = Roadmap(layout)
    fleet = [
        Ways(roadmap, name, kind.model_copy(update={"layout_type": kind.layout_type or name}))
        for name, kind in types.items()
    ]
    checks: list[Iterable[Finding]] = [
        reach.stations(roadmap, fleet),
        clearance.detached_curves(roadmap),
        capacity.rest_places(roadmap, sum(counts.values())),
        capacity.chargers(roadmap, [(types[name], count) for name, count in counts.items()]),
    ]
    for ways in fleet:
        moves = find_moves(roadmap, ways.kind)
        checks += [
            reach.loaded_ways(ways),
            reach.traps(ways),
            reach.islands(ways),
            clearance.narrow_lanes(ways, moves),
            clearance.tight_turns(ways, moves),
            clearance.close_lanes(ways, moves),
            capacity.blocking_chargers(ways),
            capacity.sole_passages(ways),
            capacity.single_lanes(ways),
        ]
    findings = [finding for check in checks for finding in _first_few(check)]
    return sorted(findings, key=lambda finding: finding.severity != "error")


def _first_few(findings: Iterable[Finding]) -> Iterator[Finding]:
    rest = iter(findings)
    yield from islice(rest, MOST_OF_A_KIND - 1)
    for finding in islice(rest, 1):
        more = "" if next(rest, None) is None else "; further ones of this kind are not listed"
        yield finding.model_copy(update={"message": finding.message + more})

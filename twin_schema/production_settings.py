"""What a plant makes, from what, and where."""

from collections import Counter
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Self

from pydantic import Field, model_validator

from twin_schema.base import Model, Name

_Rate = Annotated[float, Field(ge=0.001, le=1e5)]
_Duration = Annotated[float, Field(ge=0, le=1e7)]
_Count = Annotated[int, Field(ge=1, le=1000)]


class PartType(Model):
    inputs: dict[Name, _Count] = {}
    """The bill of materials: how many parts of each type go into one. Empty for raw material."""
    assembly_s: _Duration = 30.0
    """How long it takes to assemble one."""


class SpawnPoint(Model):
    """Where material enters the plant."""

    station: Name
    """Where the parts appear."""
    part_type: Name
    """What appears."""
    rate_per_h: _Rate = 360.0
    """The most parts that appear in an hour, at even intervals."""
    stock: _Count = 1
    """No part appears while this many of its type lie near."""
    near_m: float = Field(0.5, ge=0, le=1e4)
    """Parts within this distance count towards `stock`."""


class WorkstationSettings(Model):
    """A stationary agent that assembles one part at a time."""

    station: Name
    """Where its inputs are brought and its products fetched."""
    makes: Name
    """The part type that it assembles."""
    assembly_s: _Duration | None = None
    """Null takes the time from the part type."""
    jobs: _Count = 1
    """The jobs that it keeps open. With 2, the next inputs come while it assembles."""
    buffer: _Count = 1
    """It starts no assembly while this many of its products lie there."""


class DespawnPoint(Model):
    """Where products are shipped."""

    station: Name
    """Where the parts are brought."""
    part_type: Name
    """What it ships."""
    rate_per_h: _Rate | None = None
    """Null ships each part as it arrives."""
    buffer: _Count = 20
    """The most parts that lie there or are on their way."""


class ProductionSettings(Model):
    part_types: dict[Name, PartType] = {}
    """The raw materials, assemblies and products, by name."""
    spawn_points: tuple[SpawnPoint, ...] = ()
    """Where material enters the plant."""
    workstations: tuple[WorkstationSettings, ...] = ()
    """Where parts are assembled."""
    despawn_points: tuple[DespawnPoint, ...] = ()
    """Where products are shipped."""
    retry_s: float = Field(5.0, ge=1, le=1e7)
    """How long a part lies before a transport that failed or was cancelled is raised again."""
    keep_shipped: int = Field(1000, ge=1, le=1_000_000)
    """How many shipped products stay in the twin, with their parts and jobs."""

    def sources(self) -> list[tuple[str, str]]:
        """Each station at which parts come into being, with their type."""
        spawned = [(point.station, point.part_type) for point in self.spawn_points]
        return spawned + [(each.station, each.makes) for each in self.workstations]

    def sinks(self) -> list[tuple[str, str]]:
        """Each station that parts are brought to, with their type."""
        shipped = [(point.station, point.part_type) for point in self.despawn_points]
        return shipped + [
            (each.station, name)
            for each in self.workstations
            for name in self.part_types[each.makes].inputs
        ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_types()
        for noun, places in (
            ("spawn point", [f"{p.station} for {p.part_type}" for p in self.spawn_points]),
            ("despawn point", [f"{p.station} for {p.part_type}" for p in self.despawn_points]),
            ("workstation", [each.station for each in self.workstations]),
        ):
            for place, count in Counter(places).items():
                if count > 1:
                    raise ValueError(f"there are {count} {noun}s at {place}; keep one")
        supplied, wanted = ({name for _, name in ends} for ends in (self.sources(), self.sinks()))
        for station, name in self.sinks():
            if name not in supplied:
                raise ValueError(
                    f"{station} needs {name}, which nothing supplies; "
                    "add a spawn point or a workstation for it"
                )
        for station, name in self.sources():
            if name not in wanted:
                raise ValueError(
                    f"nothing takes the {name} from {station}; "
                    "add a despawn point or a workstation for it"
                )
        return self

    def _check_types(self) -> None:
        types = self.part_types
        uses = [(f"part type {name}", each) for name in types for each in types[name].inputs]
        uses += self.sources() + [(p.station, p.part_type) for p in self.despawn_points]
        for user, name in uses:
            if name not in types:
                known = f"choose from {', '.join(types)}" if types else "add it to part_types"
                raise ValueError(f"{user} names the unknown part type {name}; {known}")
        try:
            TopologicalSorter({name: kind.inputs for name, kind in types.items()}).prepare()
        except CycleError as error:
            circle = " goes into ".join(error.args[1])
            raise ValueError(f"a part cannot contain itself, but {circle}") from None
        for each in self.workstations:
            if not types[each.makes].inputs:
                raise ValueError(
                    f"workstation {each.station} makes {each.makes}, which has no inputs; "
                    "give it some, or use a spawn point"
                )

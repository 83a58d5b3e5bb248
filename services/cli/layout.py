"""`fleettwin layout`: check, convert and draw layouts."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from roadmap.check import Finding
    from roadmap.formats import Imported

app = typer.Typer(help="Check, convert and draw layouts.", no_args_is_help=True)

Source = Annotated[
    str, typer.Argument(metavar="FILE", help="A layout, a plant file or a shipped example.")
]
Vehicles = Annotated[int | None, typer.Option(min=0, help="The number of emulated vehicles.")]
VehicleType = Annotated[str | None, typer.Option(help="The vehicle type, such as forklift.")]


@app.command()
def check(
    source: Source,
    vehicles: Vehicles = None,
    vehicle_type: VehicleType = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Find what would keep a fleet from working. Exits 1 if there are errors."""
    imported, findings = _checked(source, vehicles, vehicle_type)
    layout = imported.layout
    sizes = {
        "nodes": len(layout.nodes),
        "edges": len(layout.edges),
        "stations": len(layout.stations),
    }
    errors = [finding for finding in findings if finding.severity == "error"]
    warnings = [finding for finding in findings if finding.severity == "warning"]
    if as_json:
        lists = {"errors": errors, "warnings": warnings}
        dumped = {key: [f.model_dump() for f in found] for key, found in lists.items()}
        typer.echo(json.dumps({"name": layout.name, **sizes, **dumped, "notes": imported.notes}))
    else:
        for note in imported.notes:
            typer.echo(f"note: {note}")
        for finding in findings:
            place = "" if finding.x is None else f" at ({finding.x:g}, {finding.y:g})"
            typer.echo(f"{finding.severity}{place}: {finding.message}\n  cure: {finding.cure}")
        from roadmap.check.finding import counted

        sizes |= {"errors": len(errors), "warnings": len(warnings)}
        typer.echo(f"{layout.name}: {', '.join(counted(n, key[:-1]) for key, n in sizes.items())}")
    if errors:
        raise typer.Exit(1)


@app.command()
def convert(
    source: Source,
    out: Annotated[
        Path,
        typer.Argument(
            help="LIF (.lif.json), Fleettwin's format (.yaml, .layout.json) or a drawing "
            "(.svg, .png)."
        ),
    ],
    resolution: Annotated[
        float | None, typer.Option(help="For an image: its scale, in metres per pixel.")
    ] = None,
    stations: Annotated[
        Path | None, typer.Option(help="For an image or ROS map: a CSV file with id, x, y, roles.")
    ] = None,
    spacing: Annotated[
        float | None, typer.Option(help="For an image or ROS map: metres between lanes.")
    ] = None,
    vehicle_type: VehicleType = None,
) -> None:
    """Write a layout in another format. An image or ROS map gets lanes for a vehicle type."""
    from experiments.plant_file import survey_plant
    from roadmap.formats import Context, write_layout
    from roadmap.formats.reading import import_floor_plan

    _refuse_overwriting(source, out)
    given = {"resolution": resolution, "spacing": spacing, "stations": stations}
    if options := {key: value for key, value in given.items() if value is not None}:
        context = Context(vehicle_type=vehicle_type or "carrier")
        imported = import_floor_plan(Path(source), options, context)
    else:
        _, imported, _ = survey_plant(source, vehicle_type=vehicle_type)
    if out.suffix.lower() in (".svg", ".png"):
        from roadmap.drawing import draw_layout

        draw_layout(imported.layout, out)
    else:
        write_layout(imported.layout, out)
        for note in imported.notes:
            typer.echo(f"note: {note}", err=True)
        if imported.vehicles:
            typer.echo("note: vehicles belong in a plant file, and are not written", err=True)
    typer.echo(f"wrote {out}")


@app.command()
def draw(
    source: Source,
    out: Annotated[Path, typer.Argument(help="The drawing: .svg or .png.")],
    mark: Annotated[bool, typer.Option("--check", help="Ring what `check` finds.")] = False,
    vehicle_type: VehicleType = None,
) -> None:
    """Draw a layout."""
    from experiments.plant_file import survey_plant
    from roadmap.drawing import draw_layout

    _refuse_overwriting(source, out)
    if mark:
        imported, findings = _checked(source, None, vehicle_type)
    else:
        imported, findings = survey_plant(source, vehicle_type=vehicle_type)[1], []
    draw_layout(imported.layout, out, findings=findings)
    typer.echo(f"wrote {out}")


def _checked(
    source: str, vehicles: int | None, vehicle_type: str | None
) -> "tuple[Imported, list[Finding]]":
    from experiments.plant_file import survey_plant
    from roadmap.check import check_layout

    plant, imported, fleet = survey_plant(source, vehicles=vehicles, vehicle_type=vehicle_type)
    types = {name: plant.vehicle_type(name) for name in fleet or [vehicle_type or "carrier"]}
    return imported, check_layout(imported.layout, types, fleet)


def _refuse_overwriting(source: str, out: Path) -> None:
    from twin_schema.errors import InputError

    if Path(source).exists() and out.exists() and out.samefile(source):
        raise InputError(f"{out}: this is the file that is read; give the result another name")

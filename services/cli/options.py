"""The arguments by which several commands choose a plant and change it."""

from typing import Annotated

import typer

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A plant file, a layout or an example's name.")
]
Vehicles = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="How many vehicles to emulate.")
]
VehicleType = Annotated[
    str | None, typer.Option(metavar="T", help="The type of the emulated vehicles.")
]
Demand = Annotated[
    str | None, typer.Option(metavar="D", help="none, transports, errands or production.")
]
Dispatch = Annotated[str | None, typer.Option(metavar="P", help="The dispatching policy.")]
Traffic = Annotated[str | None, typer.Option(metavar="P", help="The traffic policy.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A setting of the plant; repeatable."),
]

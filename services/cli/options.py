"""The arguments that several commands share."""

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

Url = Annotated[
    str | None,
    typer.Option(envvar="FLEETTWIN_URL", help="The API; by default at FLEETTWIN_HOST and _PORT."),
]
PlantId = Annotated[str | None, typer.Option(help="The plant; by default FLEETTWIN_PLANT.")]
ApiToken = Annotated[
    str | None, typer.Option(help="The API's token. FLEETTWIN_TOKEN keeps it out of `ps`.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

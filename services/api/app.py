"""Puts the API together."""

from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, HTTPException, Response
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from starlette.types import Scope

from services.api.bodies import BodyLimit
from services.api.desk import Desks
from services.api.extras import Extras
from services.api.metrics import Metrics, TimeRequests
from services.api.problems import DOCUMENTED, answer_with_problems
from services.api.routes import (
    choices,
    drafts,
    emulation,
    history,
    layout,
    messages,
    missions,
    operations,
    plants,
    probes,
    production,
    vehicle_commands,
    vehicles,
    watching,
    what_if,
)
from services.settings import Settings

PLANTS = "/api/v1/plants"
_CONSOLE = Path(__file__).parent.parent / "console"


def create_app(desks: Desks, settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="Fleettwin",
        version=version("fleettwin"),
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.desks = desks
    app.state.extras = Extras(desks.twin, settings)
    app.state.metrics = Metrics(desks.twin)
    app.add_middleware(BodyLimit, most_file_bytes=settings.max_body_bytes)
    app.add_middleware(TimeRequests, metrics=app.state.metrics)
    answer_with_problems(app)
    for part in (
        missions,
        vehicles,
        vehicle_commands,
        emulation,
        layout,
        operations,
        watching,
        production,
        choices,
        drafts,
        history,
        messages,
        what_if,
    ):
        app.include_router(part.router, prefix=PLANTS + "/{plant}", responses=DOCUMENTED)
    app.include_router(plants.router, prefix=PLANTS, responses=DOCUMENTED)
    app.include_router(probes.router)
    # As a mount at the root, the files would also answer a route's wrong method, with a 404.
    app.router.default = _Console(directory=_CONSOLE, html=True, check_dir=False)
    return app


class _Console(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        if scope["method"] not in ("GET", "HEAD"):
            raise HTTPException(404)
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"  # So that an upgrade shows at once.
        return response

"""The console and the API's own manual. They hold nothing of a plant, so anyone may load them."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

from services.api.access.headers import POLICY, policy_text

DOCS_FILES = "/static-offline-docs"
_CONSOLE = Path(__file__).parent.parent / "console"


def add_pages(app: FastAPI) -> frozenset[str]:
    """Return the first parts of their paths."""
    app.add_api_route("/docs", get_docs, include_in_schema=False)
    _describe_tokens(app)
    # As a mount at the root, the files would also answer a route's wrong method, with a 404.
    app.router.default = _Console(directory=_CONSOLE, html=True)
    console = (path.name for path in _CONSOLE.iterdir())
    return frozenset(("", "docs", "openapi.json", DOCS_FILES[1:], *console))


async def get_docs() -> Response:
    page = get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Fleettwin API",
        swagger_js_url=f".{DOCS_FILES}/swagger-ui-bundle.js",
        swagger_css_url=f".{DOCS_FILES}/swagger-ui.css",
        swagger_favicon_url=f".{DOCS_FILES}/favicon.png",
        swagger_ui_parameters={"validatorUrl": None},
    )
    scripts = re.findall(rb"<script>(.*?)</script>", bytes(page.body), re.DOTALL)
    digests = (base64.b64encode(hashlib.sha256(script).digest()).decode() for script in scripts)
    sources = " ".join(("'self'", *(f"'sha256-{digest}'" for digest in digests)))
    policy = POLICY | {"script-src": sources}
    del policy["require-trusted-types-for"]  # Swagger UI renders Markdown as HTML.
    page.headers["Content-Security-Policy"] = policy_text(policy)
    return page


def _describe_tokens(app: FastAPI) -> None:
    """The guard stands outside the routes, so FastAPI does not know of it."""
    describe = app.openapi

    def described() -> dict[str, Any]:
        document = describe()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document

    app.openapi = described  # type: ignore[method-assign]


class _Console(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        if scope["method"] not in ("GET", "HEAD"):
            raise HTTPException(404)
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "no-cache"  # So that an upgrade shows at once.
        return response

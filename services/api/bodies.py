"""Request bodies: their limits, and JSON that a route reads itself."""

from typing import Any

from fastapi import HTTPException, Request
from pydantic_core import from_json
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from services.api.problems import RefusalError

_MOST_JSON_BYTES = 2**20
_JSON_TYPES: dict[type, str] = {dict: "object", list: "array", str: "string"}
_FILE_ROUTES = ("/layout", "/layout/check", "/layout/convert", "/missions/bulk")


class BodyLimit:
    """Refuses a body as soon as too much of it has come."""

    def __init__(self, app: ASGIApp, most_file_bytes: int) -> None:
        self._app = app
        self._most_file_bytes = most_file_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        takes_file = scope.get("path", "").endswith(_FILE_ROUTES)
        limit = self._most_file_bytes if takes_file else _MOST_JSON_BYTES
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, f"the body may have {limit} bytes at most")
            return message

        await self._app(scope, counting, send)


async def read_object(request: Request) -> dict[str, Any]:
    """The body as a JSON object, whatever its stated type."""
    try:
        body = from_json(await request.body(), allow_inf_nan=False)
    except ValueError as error:
        raise RefusalError(400, f"the body is not JSON: {error}") from None
    if not isinstance(body, dict):
        raise RefusalError(422, "the body must be a JSON object")
    return body


def documented_body(*examples: tuple[str, object]) -> dict[str, Any]:
    """The OpenAPI entry of a body that a route reads itself, from media types and examples."""
    content = {
        media_type: {
            "schema": {"type": _JSON_TYPES[type(example)]},
            "example": example,
        }
        for media_type, example in examples
    }
    return {"requestBody": {"required": True, "content": content}}

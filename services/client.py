"""A client of the REST API, for commands."""

import re
import ssl
from collections.abc import Iterator, Mapping
from typing import Any, Self
from urllib.parse import quote

import httpx

from services.settings import read_settings
from twin_schema.errors import FleettwinError, InputError

_PAGE = 1000
_TIMEOUT_S = 60.0


class UnavailableError(FleettwinError):
    """The API or its twin is down, perhaps only for a moment."""


class PlantClient:
    """Without a URL, a plant or a token, it takes those of the `FLEETTWIN_` variables."""

    def __init__(
        self, url: str | None = None, plant: str | None = None, token: str | None = None
    ) -> None:
        settings = read_settings()
        self._url = (url or settings.api_url).rstrip("/")
        self._root = f"{self._url}/api/v1/plants/{quote(plant or settings.plant, safe='')}"
        token = (token or (settings.token.get_secret_value() if settings.token else "")).strip()
        if not re.fullmatch(r"[!-~]*", token):
            raise InputError("that is not a token; give what `fleettwin token create` printed")
        self._http = httpx.Client(
            timeout=_TIMEOUT_S,
            trust_env=url is not None,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            verify=ssl.create_default_context(),  # A plant's own authority is in the system's list.
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def call(self, method: str, *path: str, **options: Any) -> Any:
        """Each part of the path stays one part. `options` are those of `httpx.request`."""
        parts = (quote(part, safe="").replace(".", "%2E") for part in path)
        try:
            response = self._http.request(method, "/".join((self._root, *parts)), **options)
        except (httpx.InvalidURL, httpx.UnsupportedProtocol) as error:
            raise InputError(
                f"{self._url} is not a URL such as http://host:8000: {error}"
            ) from None
        except httpx.HTTPError as error:
            raise UnavailableError(
                f"no API answers at {self._url} ({error}); start one with `fleettwin up`, "
                "or name another with --url"
            ) from None
        try:
            body = response.json()
        except ValueError:
            raise FleettwinError(
                f"{self._url} answered {response.status_code} with no JSON; is it Fleettwin?"
            ) from None
        if response.status_code == 401:
            raise FleettwinError(
                f"{self._url} needs a valid token; give one in FLEETTWIN_TOKEN or with --token"
            )
        if not response.is_success:
            kind = UnavailableError if response.status_code in (429, 503) else FleettwinError
            raise kind(_reason(body))
        return body

    def items(self, name: str, query: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """All of a list, fetched as it is needed."""
        params = {**query, "limit": _PAGE}
        while True:
            page = self.call("GET", name, params=params)
            yield from page["items"]
            if page["next"] is None:
                return
            params["cursor"] = page["next"]


def _reason(problem: Any) -> str:
    if not isinstance(problem, dict):
        return str(problem)
    if rows := [f"row {e['row']}: {e['detail']}" for e in problem.get("errors", ()) if "row" in e]:
        return "\n".join(("no mission was accepted", *rows))
    return str(problem.get("detail", problem))

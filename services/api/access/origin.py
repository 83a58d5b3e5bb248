"""Keeps other web pages from using the API through a user's browser."""

import re

from starlette.datastructures import Headers

from services.api.problems import RefusalError
from services.settings import Settings, is_loopback

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


def check_host(headers: Headers, settings: Settings) -> None:
    """A page can point its own name at our address, but its requests then carry that name.

    Such a page has neither token nor cookie, so where those are needed the list is optional.
    """
    if settings.needs_tokens and not settings.allowed_hosts:
        return
    host = headers.get("host", "")
    found = _HOST.fullmatch(host.lower())
    name = (found[1] or found[2]) if found else ""
    if not is_loopback(name) and name not in settings.allowed_hosts:
        raise RefusalError(
            403, f"this API does not answer to the host {host[:100]!r}; see FLEETTWIN_ALLOWED_HOSTS"
        )


def check_origin(headers: Headers, is_public: bool) -> None:
    """Another site may link to a public page, and do nothing else."""
    origin, host = headers.get("origin"), headers.get("host", "").lower()
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        raise RefusalError(403, f"a page of {origin[:100]!r} may not use this API")
    if not is_public and headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        raise RefusalError(403, "a page of another site may not use this API")

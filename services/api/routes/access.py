"""Signing in and out, and the audit log."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from services.api.access.audit import AuditEntry, AuditLog
from services.api.access.guard import COOKIE, credential_of, session_of
from services.api.access.keyring import Credential, Keyring
from services.api.access.roles import SESSION, Caller, Role
from services.api.paging import Listing, Paging
from services.api.problems import RefusalError
from services.settings import Settings
from twin_schema.base import Model, Name

router = APIRouter(tags=["access"])


class SignIn(Model):
    token: str = Field(max_length=200, repr=False)


class Session(Model):
    required: bool
    """Whether this API asks for a token. If not, everyone is an admin."""
    name: str | None = None
    role: Role | None = None
    """Null while a sign-in is needed."""


_OPEN = Session(required=False, role="admin")


@router.get(SESSION)
async def get_session(request: Request) -> Session:
    """Who the cookie or the token says that you are."""
    keyring, settings = _parts(request)
    if not settings.needs_tokens:
        return _OPEN
    credential = credential_of(request)
    return _shown(None if credential is None else await keyring.identify(credential))


@router.post(SESSION)
async def sign_in(request: Request, response: Response, given: SignIn) -> Session:
    """Trade a token for a cookie, which also serves `EventSource`."""
    keyring, settings = _parts(request)
    if not settings.needs_tokens:
        return _OPEN
    token = Credential.of("token", given.token.strip())
    if (caller := await keyring.identify(token)) is None:
        raise RefusalError(401, "the token is unknown, or has been revoked")
    request.scope["user"] = caller
    lasts_s = settings.session_hours * 3600
    secure = request.scope["scheme"] == "https" or request.headers.get("origin", "")[:6] == "https:"
    secret = await keyring.open_session(token, lasts_s)
    response.set_cookie(
        COOKIE, secret, max(1, round(lasts_s)), secure=secure, httponly=True, samesite="strict"
    )
    return _shown(caller)


@router.delete(SESSION, status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    """The session and its event streams end. The token stays valid."""
    keyring, _ = _parts(request)
    if (session := session_of(request)) is not None:
        request.scope["user"] = await keyring.identify(session)
        await keyring.close_session(session)
    response.delete_cookie(COOKIE, httponly=True, samesite="strict")


@router.get("/api/v1/audit")
async def list_audit_entries(
    request: Request,
    window: Paging,
    who: Annotated[Name | None, Query(description="A token's name.")] = None,
) -> Listing[AuditEntry]:
    """Who changed what, or tried to, in any plant. The newest first."""
    audit: AuditLog = request.app.state.extras.audit
    entries, following = await audit.page(who, window.cursor, window.limit)
    return Listing(items=entries, next=following)


def _parts(request: Request) -> tuple[Keyring, Settings]:
    return request.app.state.keyring, request.app.state.settings


def _shown(caller: Caller | None) -> Session:
    if caller is None:
        return Session(required=True)
    return Session(required=True, name=caller.name, role=caller.role)

"""Dates and times as spreadsheets spell them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from twin_schema.errors import InputError

_EXAMPLE = "write it as in 2027-01-31 14:30"
_CLOCK = re.compile(
    r"(?P<date>.+?)(?:,? |T)(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?",
)
_DAY_AND_MONTH = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4}|\d\d)\b")
_PLAIN_DATES = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d %Y", "%B %d %Y"),
)


def find_zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; name one as in Europe/Berlin") from None


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """Whether dates like 01/02/2027 begin with the day, if others among them show that."""
    pairs = [(int(m[1]), int(m[2])) for text in texts if (m := _DAY_AND_MONTH.match(text))]
    signs = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
    return signs.pop() if len(signs) == 1 else None


def parse_time(text: str, zone: tzinfo | None, day_first: bool | None = None) -> float:
    """Give Unix seconds. `zone` is for a time that names none. Nothing is guessed."""
    if re.fullmatch(r"\d{10}(\.\d+)?", text):
        return float(text)
    found = _CLOCK.fullmatch(" ".join(text.upper().split()))
    if found is None:
        raise InputError(f"{text!r} is not a date with a time of day; {_EXAMPLE}")
    hour = int(found["hour"])
    if found["half"] and 1 <= hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "PM")
    offset = "Z" if found["zone"] in ("UTC", "GMT") else found["zone"] or ""
    try:
        day = _parse_date(found["date"], day_first).date()
        moment = datetime.fromisoformat(f"{day}T{hour:02}{found['rest']}{offset}")
    except ValueError:
        raise InputError(f"{text!r} is not a valid date and time; {_EXAMPLE}") from None
    if not 1970 < moment.year < 9999:
        raise InputError(f"{text!r} has an unlikely year; {_EXAMPLE}")
    if moment.tzinfo is not None:
        return moment.timestamp()
    if zone is None:
        raise InputError(f"{text!r} has no zone; add one such as Z or +01:00, or give a timezone")
    early, late = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    if early != late:
        raise InputError(f"{text!r} falls in the clock change of {zone}; add its offset")
    return early.timestamp()


def _parse_date(text: str, day_first: bool | None) -> datetime:
    if found := _DAY_AND_MONTH.fullmatch(text):
        first, second, year = map(int, found.groups())
        if max(first, second) > 12 or first == second:
            day_first = first >= second
        if day_first is None:
            raise InputError(f"{text!r} could begin with the day or the month; {_EXAMPLE}")
        day, month = (first, second) if day_first else (second, first)
        return datetime(year + 2000 * (year < 100), month, day)
    for spelling in _PLAIN_DATES:
        with suppress(ValueError):
            return datetime.strptime(text.replace(",", ""), spelling)
    raise ValueError(text)

"""Seeded damage to files: to their bytes, to their words, or to the values that they hold."""

import copy
import json
import math
import re
from random import Random

_NUMBERS = (0, -1, 1, 2, 0.5, -0.0, 1e-9, 1e-320, 1000, 1e6, 1e9, 1e18, 1e308, 2**63, 10**400)
_TEXTS = (
    *("", " ", "0", "-1", "1e999", "nan", "null", "true", "1,5", "\u00b2", "\u0663", "9" * 5000),
    *("\x00", "\ud800", "\n", "a/b", "+", "#", "$gt", "a.b", "=1+1", "%s", "{0}", "x" * 300),
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "31.02.2027 25:61"),
)
_VALUES = (*_NUMBERS, math.nan, math.inf, *_TEXTS, None, True, False, [], {}, [[]], [None], [{}])
_MARKS = (
    *(bytes([mark]) for mark in b"\"',;:\t\r\n[]{}<>&*#-?|\\\x00\xff"),
    *(b"&a ", b"*a", b"<<: ", b"!!set ", b"!!binary ", b"---\n", b"\xef\xbb\xbf", b"[" * 5000),
)
_WORD = re.compile(rb"[\w.-]+")


def mutate(data: bytes, document: object, random: Random) -> bytes:
    """`document` is what the data holds, if it is JSON or YAML, and else None."""
    rounds = random.choice((1, 1, 1, 2, 3, 6))
    if document is not None and random.random() < 0.7:
        holder = [copy.deepcopy(document)]
        for _ in range(rounds):
            _change_value(holder, random)
        return json.dumps(holder[0]).encode()
    for _ in range(rounds):
        data = _change_bytes(data, random)
    return data


def _change_value(holder: list[object], random: Random) -> None:
    """Each kind of place is as likely as any other, however many items a list has."""
    kinds: dict[str, list[tuple[dict | list, object]]] = {}
    pending: list[tuple[str, dict | list]] = [("", holder)]
    while pending:
        path, parent = pending.pop()
        for key in parent if isinstance(parent, dict) else range(len(parent)):
            kind = f"{path}/{key if isinstance(parent, dict) else ''}"
            kinds.setdefault(kind, []).append((parent, key))
            if isinstance(parent[key], dict | list):
                pending.append((kind, parent[key]))
    places = list(kinds.values())
    alike = random.choice(places)
    parent, key = random.choice(alike)
    other, other_key = random.choice(alike if random.random() < 0.5 else random.choice(places))
    match random.randrange(8):
        case 0 if parent is not holder:
            del parent[key]
        case 1 if isinstance(parent, list):
            parent.append(copy.deepcopy(parent[key]))
        case 1:
            parent[random.choice((str(other_key), *_TEXTS))] = copy.deepcopy(other[other_key])
        case 2 | 3:
            parent[key] = copy.deepcopy(other[other_key])
        case 4 | 5 if isinstance(parent[key], int | float):
            parent[key] = random.choice(_NUMBERS)
        case _:
            parent[key] = copy.deepcopy(random.choice(_VALUES))


def _change_bytes(data: bytes, random: Random) -> bytes:
    start = random.randint(0, len(data))
    end = start + random.choice((0, 1, 2, 8, 64))
    match random.randrange(7):
        case 0:
            new = random.randbytes(random.randint(0, 3))
        case 1:
            new = random.choice(_MARKS)
        case 2:
            new = data[start:end] * random.choice((2, 3, 200))
        case 3:
            lines = data.splitlines(keepends=True) or [b""]
            lines[random.randrange(len(lines))] = random.choice((b"", *lines))
            return b"".join(lines)
        case _:
            if not (words := list(_WORD.finditer(data))):
                return data
            start, end = random.choice(words).span()
            new = str(random.choice(_VALUES)).encode(errors="surrogatepass")
            new = random.choice((new, new, random.choice(words)[0]))
    return data[:start] + new + data[end:]

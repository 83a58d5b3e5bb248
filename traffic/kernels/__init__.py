"""The compiled inner loops of planning. They work on the tables in `tables.py`."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def _compile(function: Function, **options: object) -> Function:
    # Numba's cache notices a change in a kernel's own file only, not in the kernels that it calls.
    function.__qualname__ += f"_{_EDITION}"
    return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Not counting references makes it far quicker."""
    return _compile(function, _nrt=False)

"""The compiled inner loops of planning. They work on the tables in `tables.py`.

A kernel allocates nothing, so it is compiled without reference counting, which is far quicker.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Let other kernels call a function. Python calls it through `compiled`."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """A kernel for Python to call. It is compiled at its first call, and kept on disk."""
    return cast(Function, _dispatcher(function))


@cache
def _dispatcher(function: Callable[..., Any]) -> object:
    # Numba's cache notices a change in a kernel's own file only, not in the kernels that it calls.
    function.__qualname__ += f"_{_EDITION}"
    return numba.njit(cache=True, **_OPTIONS)(function)

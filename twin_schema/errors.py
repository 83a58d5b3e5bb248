"""The exceptions that Fleettwin raises on purpose."""

from pydantic import ValidationError


class FleettwinError(Exception):
    """A failure whose message is fit to show to a user."""


class InputError(FleettwinError):
    """A file, request or setting is wrong. The message names the thing, the place and the cure."""


def explain(error: ValidationError, most: int = 5) -> str:
    """Say in one line where validation failed, and why."""
    problems = []
    for problem in error.errors(include_url=False, include_input=False)[:most]:
        place = ".".join(str(part) for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        problems.append(f"{place}: {cause}" if place else cause)
    if error.error_count() > most:
        problems.append(f"and {error.error_count() - most} more")
    return "; ".join(problems)

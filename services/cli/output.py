"""Printing text that others wrote, so that it cannot steer the terminal."""

from collections.abc import Sequence

import typer


def print_line(line: str) -> None:
    typer.echo("".join(letter if letter.isprintable() else "?" for letter in line))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print_line("  ".join(map(str.ljust, row, widths)).rstrip())

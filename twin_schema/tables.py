"""Text, tables and numbers, read as people and spreadsheets save them."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from twin_schema.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# How UTF-8 accents, and words of other scripts, look when they are read as Windows-1252.
_NOT_WESTERN = re.compile(r"[\xc2\xc3][\xa1-\xbf]|[^\x00-\x7f\xa0]{4}")
_DELIMITERS = ",;\t|"
_MOST_TITLE_ROWS = 20
_NUMBERS = {
    ".": re.compile(r"[+-]?(([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}
_GROUP_GAP = re.compile(r"(?<=\d)[ '\u00a0\u202f\u2019](?=\d{3}(?!\d))")


def decode_text(data: bytes, source: str) -> str:
    """Decode UTF-8, -16 or -32, or else Windows-1252. Lines end in a bare line feed."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{source}: this is a workbook or an archive; save it as text or CSV")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (odd := _NOT_WESTERN.search(text)):
            line = text.count("\n", 0, odd.start()) + 1
            raise InputError(
                f"{source}: line {line} is in a mixed or unknown encoding; save the file as UTF-8"
            )
        if "\x00" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{source}: this is not text in a known encoding; save it as UTF-8")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    head = data[:400]
    if head.count(0) * 4 > len(head):
        return ("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be",)
    return ("utf-8", "cp1252")


def parse_number(text: str, decimal: str | None = None) -> float:
    """Read `1.5`, `1,5` or `1.234,5`. `1,234` is refused unless the decimal mark is given."""
    readings = _readings(text)
    if not readings:
        raise InputError(f"{text!r} is not a number")
    if decimal in readings:
        return readings[decimal]
    values = sorted(set(readings.values()), key=abs)
    if len(values) > 1:
        small, large = values
        raise InputError(
            f"{text!r} could be {small:g} or {large:g}; write {small:.4f} or {large:g}"
        )
    return values[0]


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the text."""
    text = _GROUP_GAP.sub("", text.strip()).replace("\u2212", "-")
    readings = {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}


@dataclass(frozen=True)
class Table:
    source: str
    columns: tuple[str, ...]
    """The headers in lower case, with `_` between words and aliases replaced."""
    rows: tuple[dict[str, str], ...]
    """Trimmed cells by column. Each row has every column."""
    lines: tuple[int, ...]
    """The line of the file on which each row begins, from 1."""
    delimiter: str

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark, if the cells or the delimiter give it away."""
        readings = (_readings(cell) for row in self.rows for cell in row.values())
        marks = {mark for reading in readings if len(reading) == 1 for mark in reading}
        if len(marks) == 1:
            return marks.pop()
        commas = any("," in cell and _readings(cell) for row in self.rows for cell in row.values())
        return "." if self.delimiter == "," and not commas else None

    def number(self, index: int, column: str) -> float:
        """The number in a cell of `rows[index]`, or an error that names its line."""
        try:
            return parse_number(self.rows[index][column], self.decimal)
        except InputError as error:
            raise InputError(
                f"{self.source}: line {self.lines[index]}, {column}: {error}"
            ) from None


def read_table(
    data: bytes,
    source: str,
    required: Sequence[str],
    aliases: Mapping[str, str] = {},
    *,
    any_of: Sequence[str] = (),
) -> Table:
    """Read CSV. The header is the first row with all of `required` and one of `any_of`.

    Headers match these names and the keys of `aliases` whatever their case, spaces and hyphens.
    """
    text = decode_text(data, source)
    delimiters = _DELIMITERS
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiters, text = declared[1], text[declared.end() :]
    names = {_squeeze(name): name for name in (*required, *any_of, *aliases.values())}
    names |= {_squeeze(alias): name for alias, name in aliases.items()}

    # A title may hold a column's name too, so the row with the most known names wins.
    headers = []
    for delimiter in delimiters:
        for line, cells in islice(_records(text, delimiter, source, False), _MOST_TITLE_ROWS):
            columns = [names.get(_squeeze(cell), _normalise(cell)) for cell in cells]
            known = len(set(columns) & set(names.values()))
            headers.append((known, -line, len(columns), delimiter, columns))
    if not headers:
        raise InputError(f"{source}: the file is empty")
    _, before, _, delimiter, columns = max(headers, key=lambda header: header[:3])
    missing = [name for name in required if name not in columns]
    if any_of and not set(any_of) & set(columns):
        missing.append(" or ".join(any_of))
    if missing:
        found = ", ".join(filter(None, columns))[:200]
        raise InputError(f"{source}: no column {', '.join(missing)}; line {-before} has: {found}")
    named = tuple(filter(None, columns))
    if len(set(named)) < len(named):
        twice = next(name for name in named if named.count(name) > 1)
        raise InputError(f"{source}: line {-before} has the column {twice} twice; remove one")

    rows, lines = [], []
    for line, cells in _records(text, delimiter, source, True):
        if line <= -before:
            continue
        if any(cells[len(columns) :]):
            raise InputError(
                f"{source}: line {line} has more cells than the header; "
                f"put quotes round a cell that holds {delimiter!r}"
            )
        row = dict.fromkeys(named, "") | dict(zip(columns, cells, strict=False))
        row.pop("", None)
        rows.append(row)
        lines.append(line)
    return Table(source, named, tuple(rows), tuple(lines), delimiter)


def _records(
    text: str, delimiter: str, source: str, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with its first line. Only `strict` reports bad quotes."""
    text = re.sub(r'" +$', '"', text, flags=re.MULTILINE)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for record in reader:
            cells = [unicodedata.normalize("NFC", cell).strip() for cell in record]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{source}: line {line}: {error}; check its quotes") from None


def _normalise(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", header.casefold())


def _squeeze(header: str) -> str:
    return _normalise(header).replace("_", "")

"""The one reader of tables: CSV or xlsx, as people save them, with columns found by their usual names."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from typing import Any

from medcube.errors import InputError, suggest, warn
from medcube.sources.files import local_copy
from medcube.sources.formats.archives import gunzipped
from medcube.sources.formats.tables import containers as formats
from medcube.sources.formats.tables.cells import Cell
from medcube.sources.formats.tables.containers import Rows
from medcube.sources.formats.tables.headings import (
    Columns,
    Header,
    is_units,
    lacking,
    near_miss,
    places_of,
    simplified,
    split_heading,
)
from medcube.sources.formats.tables.table import Table
from medcube.store import urls
from medcube.study.layer_specs import TableKeys
from medcube.study.text import MB, decode, read_bytes

MOST_BYTES = 100 * MB
_DELIMITERS = dict(zip(("comma", "semicolon", "tab", "bar", "space"), formats.DELIMITERS, strict=True))
_TOTALS = ("total", "totals", "sum", "grandtotal")


class NoColumnError(InputError):
    """The table lacks a column that it needs."""


def read_table(
    url: str,
    required: Columns,
    optional: Columns | None = None,
    sheet: str | None = None,
    keys: TableKeys | None = None,
    every_column: bool = False,
) -> Table:
    """The table whose header is the first row that has every `required` column.

    With `every_column`, the other columns come too, under their own headings.
    """
    source, rows = read_rows(url, lacking(required), sheet, keys)
    table = _table(rows, source, required, optional or {}, every_column)
    return dataclasses.replace(table, decimal=keys.decimal if keys else None)


def read_rows(
    url: str,
    header: Header,
    sheet: str | None = None,
    keys: TableKeys | None = None,
    label: str | None = None,
) -> tuple[str, Rows]:
    """How messages name the table, and all its rows, split so that `header` finds what it needs."""
    source = label or urls.without_secrets(url)
    data = read_bytes(str(local_copy(url)), MOST_BYTES)
    if data.startswith(b"\x1f\x8b"):
        data = gunzipped(data, source, MOST_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source} is an old or password-protected Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(data, source, header, sheet)
    keys = keys or TableKeys()
    return source, _delimited_rows(decode(data, source, keys.encoding), source, header, keys.separator)


def table_of(rows: Iterable[Iterable[Any]], source: str, required: Columns, optional: Columns) -> Table:
    """A table from a header and rows that are already in memory. The first row after the header is row 1."""
    numbered = [(number, [formats.as_cell(value) for value in row]) for number, row in enumerate(rows)]
    _refuse_overlong(numbered, source, lacking(required))
    return _table(numbered, source, required, optional)


def _workbook_rows(data: bytes, source: str, header: Header, sheet: str | None) -> tuple[str, Rows]:
    sheets = {name: rows for name, rows in formats.sheets(data, source) if rows}
    if not sheets:
        return source, []
    if sheet is None:
        fitting = [name for name, rows in sheets.items() if not header.find(rows)[1]]
        sheet = (fitting or list(sheets))[0]
        if len(fitting) > 1:
            warn(f"{source}: the sheets {', '.join(fitting)} all fit; only '{sheet}' was read.")
    elif sheet not in sheets:
        raise InputError(f"{source} has no sheet '{sheet}'. {suggest(sheet, sheets)}")
    return f"{source}, sheet '{sheet}'", sheets[sheet]


def _delimited_rows(text: str, source: str, header: Header, separator: str | None) -> Rows:
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{source} is a web page, not a table. Download the file itself.")
    start = "\n".join(text[:MB].split("\n")[: 4 * header.most_rows_above])
    # Spaces come last, and only for a table without other marks: a title has spaces too.
    marks = [_DELIMITERS[separator]] if separator else [each for each in formats.DELIMITERS if each in start]
    marks = marks or [","]
    trials = {each: formats.text_rows(start, each) for each in marks}
    delimiter = min(marks, key=lambda each: _misfit(trials[each], header, each))
    readings = []
    for quote in "\"'" if f"{delimiter}'" in text else '"':  # PyPSA-Eur quotes with the apostrophe
        rows = formats.text_rows(text, delimiter, quote)
        # Where every line is a row, only the last can hold a quote that runs on.
        one_each = len(rows) == text.rstrip().count("\n") + 1
        suspect = "\n" * (len(rows) - 1) + text[text.rstrip().rfind("\n") + 1 :] if one_each else text
        unclosed = formats.unclosed_quote_line(suspect, delimiter, quote)
        if not unclosed and not _overlong(rows[header.find(rows)[0] :]):
            return rows
        readings.append((rows, unclosed))
    rows, unclosed = readings[0]
    if unclosed:
        raise InputError(f"{source}, row {unclosed}: a quote is opened and never closed. Close or remove it.")
    _refuse_overlong(rows, source, header)
    return rows


def _misfit(rows: Rows, header: Header, delimiter: str) -> tuple[int, bool, int]:
    index, missing = header.find(rows)
    return len(missing), delimiter == " ", -len(rows[index][1]) if rows else 0


def _overlong(rows: Rows) -> int | None:
    """The number of the first row with a value beyond the end of the header."""
    width = len(rows[0][1]) if rows else 0
    for number, cells in rows[1:]:
        if len(cells) > width and any(cell != "" for cell in cells[width:]) and not _is_comment(cells):
            return number
    return None


def _refuse_overlong(rows: Rows, source: str, header: Header) -> None:
    index, missing = header.find(rows)
    if not missing and (number := _overlong(rows[index:])):
        raise InputError(
            f"{source}, row {number} has more values than the header has names. "
            "Put quotes round a value that holds the separator, such as a decimal comma."
        )


def _is_comment(cells: Sequence[Cell]) -> bool:
    return bool(re.match(r"```|#(?![\dA-Z/]+[!?]?$|\d)", str(cells[0])))  # not #1, nor Excel's #N/A


def _table(
    rows: Rows, source: str, required: Columns, optional: Columns, every_column: bool = False
) -> Table:
    if not rows:
        raise InputError(f"{source} is empty. It needs the columns {', '.join(required)}.")
    index, missing = lacking(required).find(rows)
    header = rows[index][1]
    if missing:
        found = ", ".join(str(cell)[:30] for cell in header[:12] if cell != "")
        names = ", ".join(f"'{name}'" for name in (missing[0], *required[missing[0]][:3]))
        raise NoColumnError(
            f"{source} has no column for {missing[0]}; found: {found}. Head one with {names}."
        )
    places = {}
    for column, others in {**required, **optional}.items():
        found_at = places_of(header, column, others)
        if len(found_at) > 1:
            twins = " and ".join(f"'{header[place]}'" for place in found_at)
            raise InputError(f"{source} has the columns {twins}. Keep one for {column}.")
        if found_at:
            places[column] = found_at[0]
    for column, others in optional.items():
        if column not in places and (heading := near_miss(header, (column, *others), places.values())):
            warn(
                f"{source}: the column '{heading}' is not read. If it holds the {column}, head it '{column}'."
            )
    if every_column:
        others_at = {str(cell): place for place, cell in enumerate(header) if place not in places.values()}
        places = others_at | places
    body = _body(rows[index + 1 :], header, source)
    headings = {column: str(header[place]) for column, place in places.items()}
    if body and is_units(body[0][1]):
        units = body.pop(0)[1]
        for column, place in places.items():
            unit = str(units[place]).strip("[]()")
            if unit not in ("", "-") and not split_heading(headings[column])[1]:
                headings[column] += f" [{unit}]"
    if not body:
        raise InputError(f"{source} has a header but no rows.")
    cells = {column: [row[place] for _, row in body] for column, place in places.items()}
    return Table(source, headings, cells, [number for number, _ in body])


def _body(rows: Rows, header: list[Cell], source: str) -> Rows:
    """Rows as wide as the header, without comments, repeats of the header, totals, and notes at the foot."""
    body = [
        (number, [*cells, *[""] * (len(header) - len(cells))])
        for number, cells in rows
        if cells != header and not _is_comment(cells)
    ]
    if body and simplified(str(body[-1][1][0])) in _TOTALS:
        body.pop()
    while len(header) > 1 and body and _is_note(body[-1][1]):
        number, cells = body.pop()
        warn(f"{source}, row {number} was taken for a note and left out: '{str(cells[0])[:60]}'.")
    return body


def _is_note(cells: Sequence[Cell]) -> bool:
    return all(cell == "" for cell in cells[1:]) and bool(re.search(r"[^\W\d]{4}", str(cells[0])))

"""Finding a table's header, and its columns by their usual names and units."""

import dataclasses
import difflib
import functools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence

from medcube.sources.formats.tables.cells import Cell
from medcube.sources.formats.tables.containers import Rows

MOST_ROWS_ABOVE_HEADER = 50

Columns = Mapping[str, Sequence[str]]
"""By column, its other headings, best first. Case, accents, spaces and units do not count."""

POSITION: Columns = {
    "lat": ("latitude", "latitud", "latitudine", "breite", "breitengrad", "enlem", "lat dd", "y"),
    "lon": (
        "longitude",
        "long",
        "lng",
        "longitud",
        "longitudine",
        "länge",
        "längengrad",
        "boylam",
        "lon dd",
        "x",
    ),
}

_UNIT = (
    r"m/s|m s-1|ms-1|mps|ms|km/h|kmh|kph|knots|kts?|mph|[kmg]?w|[mg]wh|k?v|k?m|ft|[km]n|deg|degrees|°|"
    r"rad|radians|%|‰|percent|pct|-"
)
_NEARLY = 0.85  # of difflib's ratio: one slip in a word of seven letters


@dataclasses.dataclass(frozen=True)
class Header:
    """How to know a table's header among its rows."""

    lacks: Callable[[Sequence[Cell]], list[str]]
    """The needed columns that a row does not name."""
    most_rows_above: int = MOST_ROWS_ABOVE_HEADER

    def find(self, rows: Rows) -> tuple[int, list[str]]:
        """The index of the row that is most like a header, and the columns that it lacks."""
        best = (0, self.lacks([]))
        least = (len(best[1]) + 1, 0)
        for index, (_, cells) in enumerate(rows[: self.most_rows_above + 1]):
            if not (missing := self.lacks(cells)):
                return index, []
            if (rank := (len(missing), -min(2, sum(cell != "" for cell in cells)))) < least:
                best, least = (index, missing), rank
        return best


@functools.lru_cache(maxsize=4096)
def simplified(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(each for each in unicodedata.normalize("NFKD", name.casefold()) if each.isalnum())


@functools.lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """A heading's name and its unit, in lower case."""
    text = heading.casefold().strip()
    match = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]\W*", text) or re.fullmatch(
        rf"(.+?)(?:[\s_,/]+(?:in )?|(?=[%°]))({_UNIT}|m_s|km_h)", text
    )
    return (match[1], match[2].replace(" ", "")) if match else (text, "")


def places_of(header: Sequence[Cell], column: str, others: Sequence[str]) -> list[int]:
    """Where the best of a column's names stands in `header`."""
    whole = [simplified(str(cell)) for cell in header]
    bare = [simplified(split_heading(str(cell)[:200])[0]) for cell in header]
    for name in map(simplified, (column, *others)):
        for headings in (whole, bare):
            if name in headings:
                return [place for place, heading in enumerate(headings) if heading == name]
    return []


def lacking(required: Columns) -> Header:
    return Header(
        lambda cells: [name for name, others in required.items() if not places_of(cells, name, others)]
    )


def near_miss(header: Sequence[Cell], names: Sequence[str], taken: Iterable[int]) -> str | None:
    """A heading that is a slip away from one of a column's names, or holds its first name among others."""
    wanted = [simplified(name) for name in names if len(simplified(name)) > 4]
    for heading in (str(cell)[:200] for place, cell in enumerate(header) if place not in taken):
        bare = simplified(split_heading(heading)[0])
        holds_it = names[0] != "name" and len(names[0]) > 3 and simplified(names[0]) in bare
        spellings = {bare, simplified(heading)}
        if holds_it or any(difflib.get_close_matches(each, wanted, 1, _NEARLY) for each in spellings):
            return heading
    return None


def is_units(cells: Sequence[Cell]) -> bool:
    filled = [str(cell).lower() for cell in cells if cell != ""]
    return bool(filled) and all(re.fullmatch(rf"[(\[]?({_UNIT})[)\]]?", cell) for cell in filled)

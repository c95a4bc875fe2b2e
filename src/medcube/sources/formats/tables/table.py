"""A table's columns as texts, numbers or degrees, with errors that name the row."""

import contextlib
import dataclasses
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from medcube.errors import InputError
from medcube.physics.units import Floats
from medcube.sources.formats.tables.cells import Axis, Cell, decimal_mark, to_degrees, to_number
from medcube.sources.formats.tables.headings import split_heading
from medcube.sources.readings import leave_out

MOST_TYPED_ROWS = 30
LEAST_SOUND_SHARE = 0.8  # with more odd rows than this allows, a column is being misread
_NO_VALUE = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–")


@dataclasses.dataclass(frozen=True)
class Table:
    """The wanted columns of a table. Each method that reads one names the row of a bad cell."""

    source: str
    headings: Mapping[str, str]
    cells: Mapping[str, Sequence[Cell]]
    row_numbers: Sequence[int]
    decimal: str | None = None  # the mark, if the user has stated it

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def unit(self, column: str) -> str:
        """The unit in the column's heading, in lower case: 'kw' for 'Power [kW]' or 'power_kw'; or ''."""
        return split_heading(self.headings[column])[1]

    def texts(self, column: str) -> list[str]:
        return [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells[column]]

    def numbers(
        self, column: str, blank: float | None = None, unit: str = "", lenient: bool = False
    ) -> Floats:
        """An empty cell is `blank`, or an error. It may end in `unit`. `lenient` takes text for empty."""
        ending = re.compile(rf"\s*{re.escape(unit)}$", re.IGNORECASE)
        cells = [ending.sub("", cell) if isinstance(cell, str) else cell for cell in self.cells[column]]
        mark = self.decimal or decimal_mark(cells)
        mark = mark or decimal_mark(cell for each in self.cells.values() for cell in each)
        bare = dataclasses.replace(self, cells={column: cells})
        parse = functools.partial(to_number, mark=mark)
        if lenient:
            taken = zip(cells, bare.readable(column, parse), strict=True)
            bare = dataclasses.replace(
                self, cells={column: [cell if is_taken else "" for cell, is_taken in taken]}
            )
        return bare.parsed(column, parse, blank)

    def degrees(self, column: str, axis: Axis | None = None, blank: float | None = None) -> Floats:
        """Latitudes or longitudes, decimal or with minutes. A column called 'lat' needs no `axis`."""
        if self.unit(column) in ("m", "km", "ft", "rad", "radians"):
            raise InputError(
                f"{self.source}, column '{self.headings[column]}' is in {self.unit(column)}. "
                "Give latitude and longitude in degrees."
            )
        return self.parsed(
            column, lambda cell: to_degrees(cell, axis or ("lat" if column == "lat" else "lon")), blank
        )

    def parsed(self, column: str, parse: Callable[[Cell], float], blank: float | None = None) -> Floats:
        values = np.empty(len(self))
        for index, cell in enumerate(self.cells[column]):
            if not is_blank(cell):
                try:
                    values[index] = parse(cell)
                except ValueError as error:
                    raise self.error(index, column, f"{error}.".replace("?.", "?")) from None
            elif blank is None:
                raise self.error(index, column, "there is no value. Fill it in, or delete the row.")
            else:
                values[index] = blank
        return values

    def readable(self, column: str, parse: Callable[[Cell], object]) -> np.ndarray:
        """Which cells hold something that `parse` takes."""

        def is_taken(cell: Cell) -> bool:
            with contextlib.suppress(ValueError):
                parse(cell)
                return not is_blank(cell)
            return False

        return np.array([is_taken(cell) for cell in self.cells[column]], bool)

    def where(self, keep: Iterable[Any]) -> "Table":
        kept = [index for index, wanted in enumerate(keep) if wanted]
        if len(kept) == len(self):
            return self
        cells = {column: [each[index] for index in kept] for column, each in self.cells.items()}
        return dataclasses.replace(self, cells=cells, row_numbers=[self.row_numbers[index] for index in kept])

    def keeping(self, keep: Iterable[Any], reason: str, name_column: str = "name") -> "Table":
        """As `where`, and the other rows are listed as left out for `reason`."""
        wanted = list(keep)
        others = self.where(not each for each in wanted)
        names = others.texts(name_column) if name_column in self else [""] * len(others)
        leave_out(self.source, zip(others.row_numbers, names, strict=True), reason)
        return self.where(wanted)

    def error(self, index: int, column: str, problem: str) -> InputError:
        place = f"{self.source}, row {self.row_numbers[index]}, column '{self.headings[column]}'"
        return InputError(f"{place}: {problem}")


def is_public(table: Table) -> bool:
    """Whether a table is longer than a list that someone typed, and would mend row by row."""
    return len(table) > MOST_TYPED_ROWS


def is_blank(cell: Cell) -> bool:
    return cell.lower() in _NO_VALUE if isinstance(cell, str) else math.isnan(cell)

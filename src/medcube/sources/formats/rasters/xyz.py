"""A grid written as text, a line for each node: longitude, latitude and a value."""

import io
import re
from pathlib import Path

import numpy as np

from medcube.errors import InputError
from medcube.physics.units import Floats
from medcube.sources.formats.rasters.sheets import Sheet, ascending
from medcube.sources.formats.tables.headings import POSITION, places_of, split_heading
from medcube.study.layer_specs import TableKeys
from medcube.study.text import MB, read_text

MOST_BYTES = 1_000 * MB

_MOST_LINES_ABOVE = 50
_MOST_NODES_PER_LINE = 20  # land may be left out, but scattered soundings are no grid
_NUMBER = r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?"


def xyz_sheet(path: Path, keys: TableKeys, source: str) -> Sheet:
    """A header, if there is one, tells the order of the columns and the value's name and unit."""
    import pandas as pd

    text = read_text(str(path), MOST_BYTES, keys.encoding)
    first = re.search(rf'(?m)^[ \t"]*{_NUMBER}(?:[ \t;,|"]+{_NUMBER}){{2}}[ \t;,|"]*$', text[:MB])
    if not first or text.count("\n", 0, first.start()) > _MOST_LINES_ABOVE:
        raise InputError(f"{source} is no XYZ grid: each line should hold longitude, latitude and a value.")
    separator = next((each for each in ";\t|" if each in first[0]), None)
    separator = separator or (
        "," if first[0].count(",") == 2 and ("." in first[0] or " " not in first[0]) else None
    )
    body = text[first.start() :]
    body = body if separator == "," else body.replace(",", ".")
    try:
        table = pd.read_csv(io.StringIO(body), sep=separator or r"\s+", header=None, comment="#", dtype=float)
    except ValueError as error:
        raise InputError(f"{source} is damaged, or is no XYZ grid: {str(error).strip()[-100:]}.") from None
    above = text[: first.start()].strip().rpartition("\n")[2].lstrip("# ")
    header = [
        each.strip('" ') for each in re.split(re.escape(separator) if separator else r"\s+(?![(\[])", above)
    ]
    named = [places_of(header, axis, POSITION[axis]) if len(header) == 3 else [] for axis in ("lon", "lat")]
    columns = [each[0] for each in named] if all(named) else [0, 1]
    columns.append(3 - sum(columns))
    table = table.dropna(subset=table.columns[columns[:2]]) if table.shape[1] >= 3 else table.iloc[:0]
    if table.empty:
        raise InputError(f"{source} is no XYZ grid: each line should hold longitude, latitude and a value.")
    x, y, values = table.to_numpy().T[columns]
    if abs(x).max() > 360 or abs(y).max() > 90:
        raise InputError(
            f"{source} has coordinates that are not longitude and latitude. Save it as a GeoTIFF."
        )
    (lon, across), (lat, down) = _axis(x, source), _axis(y, source)
    if len(lat) * len(lon) > _MOST_NODES_PER_LINE * len(values):
        raise _scattered(source)
    grid = np.full((len(lat), len(lon)), np.nan, np.float32)
    grid[down, across] = values.clip(-1e30, 1e30)
    name, unit = split_heading(header[columns[2]]) if len(header) == 3 else ("", "")
    return ascending(
        source, lat, lon, lambda rows, columns: grid[rows, columns], {"name": name, "units": unit}
    )


def _axis(values: Floats, source: str) -> tuple[Floats, np.ndarray]:
    """Even centres, and each value's place among them. The file's digits are rounded."""
    found = np.unique(values)
    if len(found) < 2:
        return found, np.zeros(len(values), int)
    places = np.append(0, np.rint(np.diff(found) / np.median(np.diff(found))).cumsum())
    step = np.ptp(found) / places[-1]
    if (
        places[-1] > _MOST_NODES_PER_LINE * len(found)
        or abs(found[0] + places * step - found).max() > step / 4
    ):
        raise _scattered(source)
    return found[0] + step * np.arange(places[-1] + 1), np.rint((values - found[0]) / step).astype(int)


def _scattered(source: str) -> InputError:
    return InputError(
        f"{source}: its points lie on no regular grid. Grid them, and save a GeoTIFF or NetCDF."
    )

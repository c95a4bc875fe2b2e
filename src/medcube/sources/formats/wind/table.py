"""A wind series in a table: a reanalysis at a point, or the export of a mast, a lidar or a buoy."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from medcube.errors import InputError, suggest, warn
from medcube.sources.formats.labels import metres_per, speed_unit_in
from medcube.sources.formats.tables.cells import Axis, Cell
from medcube.sources.formats.tables.containers import Rows
from medcube.sources.formats.tables.headings import POSITION, Header, places_of, simplified, split_heading
from medcube.sources.formats.tables.reader import read_rows
from medcube.sources.formats.tables.table import Table
from medcube.sources.formats.wind.fields import AS_A_CLIMATE, ClimateError, Found
from medcube.sources.formats.wind.headings import Heading, read_heading
from medcube.sources.formats.wind.labels import quantity_sought
from medcube.sources.formats.wind.measured import moments_of, time_columns, values_of
from medcube.sources.formats.wind.preamble import Preamble
from medcube.sources.formats.wind.variables import dataset_fields
from medcube.sources.readings import bare_name, counted, leave_out
from medcube.study.wind_spec import WindReading

_MOST_ROWS_ABOVE_HEADER = 500  # a logger lists every channel first
_MOST_HEADING_ROWS = 3
_MOST_REPEATED = 0.05
_DRIFT_DEG = 0.05  # of a buoy on its mooring
_DATE = r"\d+[-/.]\w+[-/.]\d"
_VALUE = rf"'?([-+]?[\d.,]+([eE][-+]?\d+)?|{_DATE}.*)"  # a row with one of these is no heading
_LEVELS = ("height", "height above ground", "altitude", "z", "lev", "range")
_STANDARD_NAMES = {"u": "eastward_wind", "v": "northward_wind", "speed": "wind_speed"}


@dataclasses.dataclass(frozen=True)
class WindTable:
    table: Table
    """Its columns are named by their place in the header."""
    columns: dict[str, Heading]
    preamble: Preamble
    time_places: dict[str, int]

    def attributes(self, column: str) -> dict[str, Any]:
        """What heading and preamble say of a column, as a NetCDF file would."""
        heading, said = self.table.headings[column], self.columns[column]
        about = self.preamble.about(heading)
        attrs = {"units": said.unit, "height": said.height_m or self.preamble.height_m or ""}
        if said.quantity == "hs":
            return {"standard_name": "sea_surface_wave_significant_height", "units": said.unit}
        if said.quantity == "direction":
            words = re.sub(r"[_|;]", " ", f"{heading} {about or self.preamble.about_directions}")
            return attrs | {"standard_name": "wind_direction", "comment": words}
        units = said.unit or speed_unit_in(about) or self.preamble.speed_unit or ""
        along_grid = {"comment": "grid-relative"} if re.match(r"(?i)[xy][ _-]?wind", heading) else {}
        return attrs | along_grid | {"standard_name": _STANDARD_NAMES[str(said.quantity)], "units": units}


def read_wind_table(url: str, label: str, keys: WindReading, needs_time: bool = True) -> WindTable:
    header = Header(lambda cells: _lacks(cells, keys), _MOST_ROWS_ABOVE_HEADER)
    source, rows = read_rows(url, header, keys.sheet, keys, label)
    if not rows:
        raise InputError(f"{source} is empty. If it is a download that failed, fetch it again.")
    index = header.find(rows)[0]
    names = [str(cell) for cell in rows[index][1]]
    headings, body = _headings_and_body(names, rows[index + 1 :])
    cells = {str(place): column for place, column in enumerate(zip(*(row for _, row in body), strict=False))}
    numbers = [number for number, _ in body]
    table = Table(source, {str(i): each for i, each in enumerate(headings)}, cells, numbers, keys.decimal)
    when = time_columns(names, keys.time_column)
    if needs_time and not (when and (names[0] or any(when.values()) or _starts_with_a_date(body))):
        found = ", ".join(each[:30] for each in names[:12] if each.isprintable())
        raise ClimateError(
            f"{source} is not NetCDF, GRIB or Zarr, and as a table it has no column of time stamps; found: "
            f"{found}. Head that column 'time', or name it in wind.time_column. {AS_A_CLIMATE}"
        )
    return WindTable(table, _wind_columns(names, headings, keys, source), Preamble(rows[:index]), when)


def _starts_with_a_date(body: Rows) -> bool:
    return bool(body) and bool(re.match(_DATE, str(body[0][1][0])))


def _lacks(cells: Sequence[Cell], keys: WindReading) -> list[str]:
    names = [str(cell) for cell in cells]
    if own := keys.names:
        wanted = [name for name in own.values() if _place_of(name, names) is None]
    elif keys.of_waves:
        wanted = ["hs"] * (not any(quantity_sought(name, {}, keys) for name in names))
    else:
        found = {read_heading(name).quantity for name in names if not name[:1].isdigit() or "m" in name}
        wanted = ["speed", "direction"][len(found - {None}) :]
    return wanted + ["time"] * (not time_columns(names, keys.time_column))


def _place_of(name: str, headings: Sequence[str]) -> int | None:
    return headings.index(name) if name in headings else next(iter(places_of(headings, name, ())), None)


def _headings_and_body(names: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """Rows of units and statistics under the header join its headings."""
    headings, width = list(names), len(names)
    rows = [(number, [*cells[:width], *[""] * (width - len(cells))]) for number, cells in rows]
    for _ in range(_MOST_HEADING_ROWS):
        if rows and not any(re.fullmatch(_VALUE, str(cell)) for cell in rows[0][1]):
            for place, cell in enumerate(str(cell).strip("#[]() ") for cell in rows.pop(0)[1]):
                headings[place] += f" [{cell}]" if cell not in ("", "-") else ""
    return headings, [row for row in rows if row[1][0] != names[0] or not names[0]]


def _wind_columns(
    names: list[str], headings: list[str], keys: WindReading, source: str
) -> dict[str, Heading]:
    if keys.of_waves:
        places = [i for i, name in enumerate(names) if quantity_sought(name, {}, keys)][:1]
        units = [re.search(r"(?i)(?<=[_ (\[])(m|cm|ft|feet)[)\] ]*$", headings[i]) for i in places]
        return {
            str(i): Heading("hs", None, unit[1] if unit else "")
            for i, unit in zip(places, units, strict=True)
        }
    if keys.names:
        columns = {}
        for quantity, name in keys.names.items():
            if (place := _place_of(name, names)) is None:
                raise InputError(f"{source} has no column '{name}'. {suggest(name, names[:30])}")
            columns[str(place)] = dataclasses.replace(read_heading(headings[place]), quantity=quantity)
        return columns
    taken = time_columns(names, keys.time_column).values()
    columns = {str(i): read_heading(each) for i, each in enumerate(headings) if i not in taken}
    kinds = {each.quantity for each in columns.values()}
    if "direction" in kinds and "speed" not in kinds and len(lone := kinds & {"u", "v"}) == 1:
        as_speed = {
            c: dataclasses.replace(h, quantity="speed") for c, h in columns.items() if h.quantity in lone
        }
        columns |= as_speed  # U or V beside a direction is the speed
    # A lidar's components follow its own axes, so its speed and direction come first.
    polar = {each.height_m for each in columns.values() if each.quantity == "speed" and "direction" in kinds}
    columns = {
        column: each
        for column, each in columns.items()
        if each.quantity and not (each.quantity in ("u", "v") and each.height_m in polar)
    }
    return _without_rivals(columns, headings, source)


def _without_rivals(columns: dict[str, Heading], headings: list[str], source: str) -> dict[str, Heading]:
    """Two booms at one height fill each other's gaps. A buoy and a model must never do so."""
    kept = {}
    for column, said in columns.items():
        rivals = {
            c: h for c, h in columns.items() if (h.quantity, h.height_m) == (said.quantity, said.height_m)
        }
        words = {each.strange_words for each in rivals.values()}
        if len(words) > 1 and () not in words:
            found = ", ".join(f"'{headings[int(each)][:40]}'" for each in list(rivals)[:8])
            raise InputError(
                f"{source}: {found} could each be the wind's {said.quantity}. Name the columns to read in "
                "wind.variables."
            )
        if len(words) == 1 or not said.strange_words:
            kept[column] = said
    return kept


def table_fields(url: str, label: str, keys: WindReading) -> Found:
    wind = read_wind_table(url, label, keys)
    if not wind.columns:
        return [], [each[:40] for each in wind.table.headings.values() if each]
    dataset = _dataset(wind, keys)
    if keys.names and keys.height_m and "height" not in dataset.dims:
        for variable in dataset.values():
            variable.attrs["height"] = keys.height_m
    return dataset_fields(dataset, label, keys.model_copy(update={"variables": None, "variable": None}))


def _dataset(wind: WindTable, keys: WindReading) -> xr.Dataset:
    """The table's wind by time, and by height and place where its rows give those."""
    table = wind.table
    if not len(table):
        raise InputError(f"{table.source} has a header but no rows.")
    moments, said = moments_of(table, wind.time_places, keys, wind.preamble.time_zone)
    table = table.where(dated := ~np.isnat(moments))
    axes = {"time": moments[dated], **_levels_and_places(table, wind)}
    coords, indices = zip(*(np.unique(each, return_inverse=True) for each in axes.values()), strict=True)
    shape = tuple(map(len, coords))
    if np.prod(shape, dtype=float) > 4 * len(table):
        raise InputError(
            f"{table.source}: its rows' places or heights form no grid. Give a file for each place."
        )
    columns = {column: values_of(table, column, each, keys) for column, each in wind.columns.items()}
    rows = _first_of_repeats(table, np.asarray(np.ravel_multi_index(indices, shape)), list(columns.values()))
    dataset = xr.Dataset(coords=dict(zip(axes, coords, strict=True)), attrs={"medcube_times": said})
    for column, values in columns.items():
        full = np.full(shape, np.nan, np.float32)
        full[tuple(each[rows] for each in indices)] = values[rows]
        name = table.headings[column]
        if np.isfinite(full).any():
            dataset[name + " " * (name in dataset)] = (tuple(axes), full, wind.attributes(column))
    if not dataset:
        raise InputError(
            f"{table.source}: its columns of {'waves' if keys.of_waves else 'wind'} hold only gaps."
        )
    return dataset


def _levels_and_places(table: Table, wind: WindTable) -> dict[str, np.ndarray]:
    """Each row's height, latitude and longitude, as far as the file gives them."""
    headings, axes = list(table.headings.values()), {}
    for place, heading in enumerate(headings):
        if re.fullmatch(r"(pressure)?level|plev|isobaricinhpa", simplified(heading)):
            axes["pressure_level"] = table.numbers(str(place))
    if not any(each.height_m for each in wind.columns.values()):
        for place in places_of(headings, _LEVELS[0], _LEVELS[1:])[:1]:
            axes["height"] = table.numbers(str(place)) * (metres_per(split_heading(headings[place])[1]) or 1)
    axis: Axis
    for axis in ("lat", "lon"):
        if found := places_of(headings, axis, POSITION[axis][:-1]):  # a bare x or y may be in metres
            degrees = table.degrees(str(found[0]), axis, blank=np.nan)
            if np.isfinite(degrees).any():
                middle = float(np.nanmedian(degrees))
                is_moored = np.nanquantile(abs(degrees - middle), 0.99) < _DRIFT_DEG / 2
                axes[axis] = np.full(len(table), middle) if is_moored else np.nan_to_num(degrees, nan=middle)
        elif (stated := wind.preamble.degrees(axis)) is not None:
            axes[axis] = np.full(len(table), stated)
    return axes


def _first_of_repeats(table: Table, slots: np.ndarray, columns: list[np.ndarray]) -> np.ndarray:
    """The rows to keep: for each step, the first that has most values."""
    order = np.argsort(sum(np.isnan(each).astype(int) for each in columns), kind="stable")
    _, firsts, owners = np.unique(slots[order], return_index=True, return_inverse=True)
    differs = np.any([abs(each[order] - each[order[firsts]][owners]) > 0 for each in columns], axis=0)
    rows = sorted(table.row_numbers[index] for index in order[differs])
    if len(rows) > _MOST_REPEATED * len(table):
        raise InputError(
            f"{table.source}, row {rows[0]} repeats a time stamp with other values, as {len(rows):,} rows "
            "do. If the file holds several stations, keep one; if the hour is in another column, head it "
            "'hour'."
        )
    if rows:
        leave_out(table.source, ((row, "") for row in rows), "with a repeated time stamp")
        warn(
            f"{bare_name(table.source)}: left out {counted(len(rows), 'row')} with a repeated time stamp, "
            f"the first being row {rows[0]}. If its clock follows summer time, set wind.time_zone."
        )
    return np.asarray(order[firsts])

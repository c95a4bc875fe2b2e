"""The stamps and values of a measured series, with the gap codes and slips that loggers leave."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from medcube.errors import InputError, warn
from medcube.sources.formats.tables.cells import Cell, decimal_mark, to_number
from medcube.sources.formats.tables.headings import simplified, split_heading
from medcube.sources.formats.tables.table import Table, is_blank
from medcube.sources.formats.tables.times import parse_times
from medcube.sources.formats.wind.headings import Heading
from medcube.sources.formats.wind.sectors import bearing_of, meaning_of_o
from medcube.sources.readings import bare_name, counted, leave_out
from medcube.study.time_zones import time_zone
from medcube.study.wind_spec import WindReading

_ZONE_WORDS = r"(utc|gmt|cet|eet|local|lst|z)?\d*"
_TIME_HEADINGS = {
    "stamp": r"validtime|(date|data|fecha|datum)(and|e|y)?(time|ora|hora|heure|zeit|uhrzeit)(stamp)?|"
    r"time(stamp|anddate)\w*|messdatum|zeitstempel|horodatage|yyyymmddhh(mm)?|dt|(start|obs)time|epoch|unixtime",
    "date": r"date|data|fecha|datum|tarih|yyyymmdd",
    "clock": r"times?|hhmm(ss)?|ora|hora|heure|zeit|uhrzeit|saat",
    "year": r"year|yy(yy)?|yr|anno|ano|annee|jahr",
    "month": r"month|mo|mm|mese?|mois|monat",
    "day": r"day|dd|dy|giorno|dia|jour|tag",
    "hour": r"hours?|hh|hr|stunde",
    "minute": r"minutes?|min|mi|mn|mm",
}
_GAP_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 888, 8888, 6999, 7999, 32767, 32768)
_MOST_UNREADABLE = 0.2
_SAMPLE = 5000
_STUCK_ROWS = 144  # a day of ten-minute means


def time_columns(headings: Sequence[str], named: str | None) -> dict[str, int]:
    """The places of the columns that make up a time stamp, by role; empty if there are none."""
    names = [simplified(split_heading(each[:200])[0]) for each in headings]
    if named:
        return {"stamp": names.index(name)} if (name := simplified(split_heading(named)[0])) in names else {}
    found: dict[str, int] = {}
    for role, form in _TIME_HEADINGS.items():
        fits = (i for i, name in enumerate(names) if re.fullmatch(f"({form}){_ZONE_WORDS}", name))
        if free := [place for place in fits if place not in found.values()]:
            found[role] = free[0]
    for roles in (("stamp",), ("date",), ("year", "month", "day"), ("clock",)):
        if set(roles) <= found.keys():
            hours = ("clock",) if "clock" in found else ("hour", "minute")
            return {role: found[role] for role in (*roles, *hours * (roles != ("stamp",))) if role in found}
    return {"stamp": 0} if len(names) > 2 and names[0] in ("", "index", "unnamed0") else {}  # pandas' index


def moments_of(
    table: Table, places: dict[str, int], keys: WindReading, stated_zone: str | None
) -> tuple[np.ndarray, str]:
    """Each row's moment in UTC, NaT for a row that has none; and in words, what was assumed."""
    column = str(next(iter(places.values())))
    headings = " ".join(table.headings[str(place)] for place in places.values())
    in_heading = re.search(r"(?i)(?<![a-z])((utc|gmt)( ?[+-] ?\d[\d:.]*)?|[cew]es?t)(?![a-z])", headings)
    zone = keys.time_zone or (in_heading[0].upper() if in_heading else stated_zone)
    texts = _stamps({role: table.texts(str(place)) for role, place in places.items()})
    try:
        if zone:
            time_zone(zone)
        moments, said = parse_times(texts, zone, keys.day_first)
    except ValueError as error:
        remedy = "" if "day_first" in str(error) else " in wind.time_zone"
        raise InputError(f"{table.source}, column '{table.headings[column]}': {error}{remedy}.") from None
    if len(lost := np.flatnonzero(np.isnat(moments)).tolist()) > _MOST_UNREADABLE * len(table):
        problem = f"expected a date and time such as 2018-12-31 23:00, found '{texts[lost[0]][:40]}'."
        raise table.error(lost[0], column, problem)
    if len(lost):
        leave_out(table.source, ((table.row_numbers[i], texts[i][:40]) for i in lost), "without a time stamp")
        warn(
            f"{bare_name(table.source)}: left out {counted(len(lost), 'row')} without a time stamp that can "
            f"be read, the first being row {table.row_numbers[lost[0]]} ('{texts[lost[0]][:40]}')."
        )
    return moments, said


def _stamps(parts: dict[str, list[str]]) -> list[str]:
    days = parts.get("stamp") or parts.get("date")
    if "year" in parts:
        years = [f"19{year}" if len(year) == 2 and year > "69" else year for year in parts["year"]]
        years = [f"20{year:0>2}" if len(year) <= 2 else year for year in years]
        days = ["-".join(each) for each in zip(years, parts["month"], parts["day"], strict=True)]
    clocks = parts.get("clock") or parts.get("hour")
    if not days or not clocks:
        return days or clocks or []
    if "minute" in parts:
        clocks = [f"{hour}:{minute:0>2}" for hour, minute in zip(clocks, parts["minute"], strict=True)]
    elif any(len(each) > 2 and each.isdecimal() for each in clocks):  # HHMM, without its leading zeros
        clocks = [each.zfill(4) for each in clocks]
    elif len(clocks[0]) > 15:  # the whole stamp again
        return clocks
    return [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock in zip(days, clocks, strict=True)]


def values_of(table: Table, column: str, said: Heading, keys: WindReading) -> np.ndarray:
    """A column's numbers in its own unit, with NaN for a gap code and for text."""
    values = _numbers(table, column, said)
    place = f"{bare_name(table.source)}, column '{table.headings[column]}'"
    codes = np.isin(values, keys.gap_codes) if keys.gap_codes is not None else _gap_codes(values, said)
    if codes.any() and keys.gap_codes is None:
        found = " and ".join(f"{each:g}" for each in np.unique(values[codes])[:3])
        warn(f"{place}: {found} is read as a gap ({counted(int(codes.sum()), 'row')}).")
    values[codes] = np.nan
    changes = np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0)
    if len(changes) > _STUCK_ROWS and (longest := np.diff(changes).max()) >= _STUCK_ROWS:
        start = changes[np.diff(changes).argmax()]
        warn(
            f"{place} stays at {values[start]:g} for {longest:,} rows from row {table.row_numbers[start]}. "
            "If the sensor was stuck, empty those cells, or list the value in wind.gap_codes."
        )
    return values


def _numbers(table: Table, column: str, said: Heading) -> np.ndarray:
    cells = table.cells[column]
    mark = table.decimal or decimal_mark(cells[:_SAMPLE])
    mark = mark or decimal_mark(cell for each in table.cells.values() for cell in each[:50])
    plain = (
        [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
        if mark == ","
        else cells
    )
    values = np.array(pd.to_numeric(pd.Series(plain, dtype=object), errors="coerce"), float)
    odd = [index for index in np.flatnonzero(~np.isfinite(values)).tolist() if not is_blank(cells[index])]
    o_means = meaning_of_o({str(cells[index]) for index in odd})

    def number(cell: Cell) -> float:
        try:
            return bearing_of(cell, o_means) if said.quantity == "direction" else to_number(cell, mark or ",")
        except ValueError:
            return np.nan

    known = {cell: number(cell) for cell in {cells[index] for index in odd}}
    values[odd] = [known[cells[index]] for index in odd]
    unread = [index for index in odd if np.isnan(values[index]) and cells[index] != "MM"]  # NDBC's gap
    if len({cells[index] for index in unread}) > 5 and len(unread) > _MOST_UNREADABLE * len(table):
        raise table.error(unread[0], column, f"expected a number, found '{str(cells[unread[0]])[:40]}'.")
    if unread:
        warn(
            f"{bare_name(table.source)}, column '{table.headings[column]}': text is read as a gap "
            f"({counted(len(unread), 'row')}, the first being row {table.row_numbers[unread[0]]}, with "
            f"'{str(cells[unread[0]])[:30]}')."
        )
    return np.where(abs(values) < 1e30, values, np.nan)


def _gap_codes(values: np.ndarray, said: Heading) -> np.ndarray:
    """99 is a code only where it stands apart: it is also a direction, and a storm in km/h."""
    like_code = np.isin(abs(values), _GAP_CODES)
    others = values[~like_code & np.isfinite(values)]
    if said.quantity == "direction":
        lone_negative = (
            (values < 0) & (len(np.unique(values[values < 0])) <= 2) & (others.max(initial=0) > 180)
        )
        return np.asarray((abs(values) > 720) | (lone_negative & (like_code | (values == -1))))
    apart = like_code & (abs(values) > 1.1 * abs(others).max(initial=0))
    return np.asarray(apart | (abs(values) >= 6999) | ((values < 0) & (said.quantity in ("speed", "hs"))))

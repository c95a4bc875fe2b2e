"""Directions as people write them, and the equal sectors that they stand for."""

import re
from collections.abc import Iterable

import numpy as np

from medcube.errors import InputError
from medcube.physics.units import Floats
from medcube.sources.formats.tables.cells import Cell, to_number
from medcube.sources.formats.tables.headings import simplified

COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905

_ROUNDING_DEG = 0.75


def compass_letters(text: str) -> str:
    return re.sub("orth|outh|ast|est", "", simplified(text))


def meaning_of_o(texts: Iterable[str]) -> str:
    """O is west in French, Italian and Spanish, and east in German: the other letters tell which."""
    letters = {letter for text in map(compass_letters, texts) if len(text) <= 3 for letter in text}
    return {"e": "w", "w": "e"}.get("".join(letters & {"e", "w"}), "o")


def bearing_of(cell: Cell, o_means: str = "o") -> float:
    """Degrees, a compass point, or the middle of a range such as 345-15. Raises ValueError."""
    if not isinstance(cell, str):
        return cell
    if (name := compass_letters(cell).replace("o", o_means)) in COMPASS:
        return COMPASS.index(name) * 360 / len(COMPASS)
    text = re.sub(r"\s*(°|º|deg\w*)", "", cell)
    try:
        if span := re.fullmatch(r"(-?[\d.,]+)\s*(?:[-–]|to)\s*([\d.,]+)", text):
            start, end = (float(each.replace(",", ".")) for each in span.groups())
            return (start + (end - start) % 360 / 2) % 360
        return to_number(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"expected degrees or a compass point such as NNE, found '{cell[:40]}'") from None


def equal_sectors(directions: Floats, source: str) -> tuple[Floats, np.ndarray]:
    """The centres of equal sectors all round, and where each of the rising `directions` stands among them."""
    narrowest = np.diff(directions, append=directions[0] + 360).min()
    for count in (len(directions), round(360 / max(narrowest, 0.1))):
        steps = (directions - directions[0]) * count / 360
        if (
            np.abs(steps - np.round(steps)).max() * 360 / count <= _ROUNDING_DEG
            and (np.diff(np.round(steps)) > 0).all()
        ):
            sectors = (directions[0] + np.arange(count) * 360 / count) % 360
            order = np.argsort(sectors)
            return sectors[order], np.argsort(order)[np.round(steps).astype(int) % count]
    raise InputError(f"{source}: the directions are not evenly spaced. Give sectors of one width.")

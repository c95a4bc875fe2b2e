"""The one reader of points, lines and polygons: GeoPackage, GeoJSON, shapefile, KML, or a ZIP of one."""

import contextlib
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from medcube.cube.grid import Bounds
from medcube.errors import InputError, warn
from medcube.sources.files import local_copy
from medcube.sources.formats.tables.categories import quoted
from medcube.sources.formats.tables.headings import simplified
from medcube.sources.formats.vectors.parts import KINDS, Part, chosen_parts
from medcube.sources.readings import leave_out, understood
from medcube.store import urls

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_LONGEST_EDGE_M = 2_000  # an edge that is straight in one projection bends in another
_NAME_COLUMNS = (
    "name",
    "sitename",
    "nameeng",
    "nameen",
    "origname",
    "areaname",
    "zonename",
    "nome",
    "nom",
    "nombre",
    "title",
    "label",
)


def read_vector(
    url: str, bounds: Bounds | None = None, layer: str | None = None, encoding: str | None = None
) -> "GeoDataFrame":
    """The features in degrees on WGS84, in file order, with invalid polygons mended.

    With `bounds`, only those that touch it, uncut, and with longitudes in its turn.
    """
    source = urls.without_secrets(url)
    frame = _joined([_in_degrees(each, source) for each in _read(url, layer, bounds, encoding)])
    return frame if bounds is None else within(frame, bounds)


def read_vector_as_saved(url: str, layer: str | None = None) -> "GeoDataFrame":
    """The features in the file's own coordinate system, with invalid polygons mended."""
    return _joined([_mended(each) for each in _read(url, layer, None)])


def read_every_feature(url: str, layer: str | None, encoding: str | None) -> "GeoDataFrame":
    """As `read_vector`, but a feature whose shape is missing or beyond repair stays, with None for it."""
    frames = []
    for frame in _read(url, layer, None, encoding, shapeless=True):
        numbered = frame[[frame.geometry.name]].assign(number=range(len(frame)))
        shaped = _in_degrees(numbered, urls.without_secrets(url)).set_index("number").geometry
        frames.append(frame.set_geometry(shaped.reindex(range(len(frame))).values))
    return _joined(frames)


def _in_degrees(frame: "GeoDataFrame", source: str) -> "GeoDataFrame":
    if frame.crs.is_geographic:
        return _mended(frame.to_crs(4326))
    longest = _LONGEST_EDGE_M / frame.crs.axis_info[0].unit_conversion_factor
    return _mended(_projected_to_degrees(frame, longest, source))


def holds_only_polygons(url: str, layer: str | None) -> bool:
    """Whether the file's header says so."""
    import pyogrio

    source = urls.without_secrets(url)
    with _as_input_error(source), warnings.catch_warnings(action="ignore"):
        return all(
            isinstance(part.data, Path)
            and "Polygon" in pyogrio.read_info(part.data, part.layer)["geometry_type"]
            for part in chosen_parts(local_copy(url), layer, source)
        )


@contextlib.contextmanager
def _as_input_error(source: str) -> Iterator[None]:
    from pyogrio import errors

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio")  # about rings and heights, which are mended
            yield
    except (errors.DataSourceError, errors.DataLayerError, UnicodeDecodeError) as error:
        cause = str(error).split(";")[0].rpartition("' ")[2][:200]
        raise InputError(f"{source} is damaged, or is no {KINDS}: {cause}") from None


def _read(
    url: str, layer: str | None, bounds: Bounds | None, encoding: str | None = None, shapeless: bool = False
) -> list["GeoDataFrame"]:
    """A frame for each part of the data set. With `shapeless`, features that have no shape stay."""
    source = urls.without_secrets(url)
    with _as_input_error(source):
        parts = chosen_parts(local_copy(url), layer, source, encoding)
        frames = [_part_frame(part, bounds, encoding, source) for part in parts]
    if len(parts) > 1:
        understood(f"{len(parts)} parts ({quoted(list(dict.fromkeys(part.label for part in parts)))})")
    lacking = [frame.geometry.isna() | frame.geometry.is_empty for frame in frames]
    if (count := sum(each.sum() for each in lacking)) and not shapeless:
        if count == (total := sum(map(len, frames))):
            raise InputError(f"{source}: none of its features has a shape that can be read. Save it again.")
        warn(f"{source}: features without a readable shape are left out ({count} of {total}).")
        for frame, each in zip(frames, lacking, strict=True):
            leave_out(
                source, zip(np.flatnonzero(each) + 1, names_of(frame[each]), strict=True), "without a shape"
            )
        frames = [frame[~each] for frame, each in zip(frames, lacking, strict=True)]
    return [_with_crs(frame, source) for frame in [each for each in frames if len(each)] or frames[:1]]


def _part_frame(part: Part, bounds: Bounds | None, encoding: str | None, source: str) -> "GeoDataFrame":
    import pyogrio

    box = _filter_box(part.data, part.layer, bounds)
    encoding = encoding if part.path.suffix.lower() == ".shp" else None
    options = {"force_2d": True, "on_invalid": "fix", "fid_as_index": box is not None}
    frame = pyogrio.read_dataframe(part.data, layer=part.layer, bbox=box, encoding=encoding, **options)
    if isinstance(part.data, bytes) and part.data.count(b'"geometry"') > len(frame):
        _refuse_misspelt_features(part.data, source)
    return frame.sort_index()  # a spatial index gives features in its own order


def _joined(frames: list["GeoDataFrame"]) -> "GeoDataFrame":
    import pandas as pd

    if len(frames) == 1:
        return frames[0]
    return pd.concat([each.to_crs(frames[0].crs) for each in frames], ignore_index=True)


def names_of(frame: "GeoDataFrame") -> list[str]:
    """Each feature's own name, on one line; empty where it has none."""
    columns = {simplified(str(name)): name for name in frame}
    names = [""] * len(frame)
    for column in (columns[each] for each in _NAME_COLUMNS if each in columns):
        texts = frame[column].astype(object).where(frame[column].notna(), "")
        names = [name or one_line(text) for name, text in zip(names, texts, strict=True)]
    return names


def one_line(name: object) -> str:
    """Without control characters that a terminal would obey."""
    return " ".join(re.sub(r"[\0-\x1f\x7f-\x9f]", " ", str(name)).split())


def _refuse_misspelt_features(geojson: bytes, source: str) -> None:
    """GDAL skips, without a word, an entry of a collection whose type is misspelt."""
    try:
        kinds = [feature.get("type") for feature in json.loads(geojson)["features"]]
    except (ValueError, KeyError, TypeError, AttributeError):  # GDAL has read it, so it is some other form
        return
    for number, kind in enumerate(kinds, 1):
        if kind != "Feature":
            raise InputError(f'{source}: Feature {number} needs "type": "Feature", spelt just so.')


def _filter_box(data: Path | bytes, layer: str | None, bounds: Bounds | None) -> Bounds | None:
    """A box that lets the file skip far features, where that is sure to lose none."""
    import pyogrio

    if bounds is None or isinstance(data, bytes) or bounds[0] < -180 or bounds[2] > 180:
        return None
    info = pyogrio.read_info(data, layer=layer)
    extent = info["total_bounds"]
    plain = info["crs"] == "EPSG:4326" and extent is not None and max(map(abs, extent)) <= 180.001
    return tuple(bounds) if plain else None  # type: ignore[return-value]


def _with_crs(frame: "GeoDataFrame", source: str) -> "GeoDataFrame":
    west, south, east, north = np.nan_to_num(frame.total_bounds) if len(frame) else (0, 0, 0, 0)
    like_degrees = max(abs(west), abs(east)) <= 360.001 and max(abs(south), abs(north)) <= 90.001
    unknown = frame.crs is None or frame.crs.is_engineering or frame.crs.name.startswith("Undefined")
    if not like_degrees and (unknown or frame.crs.is_geographic):
        raise InputError(
            f"{source} has coordinates such as ({east:.7g}, {north:.7g}), which are not longitude and "
            "latitude, and names no projection for them. Save it with its coordinate system (.prj)."
        )
    if unknown:
        warn(f"{source} names no coordinate system; it was read as longitude and latitude on WGS84.")
        return frame.set_crs(4326, allow_override=True)
    return frame


def _projected_to_degrees(frame: "GeoDataFrame", longest_edge: float, source: str) -> "GeoDataFrame":
    misplaced = InputError(f"{source} has coordinates outside its coordinate system, {frame.crs.name}.")
    if len(frame) and not np.abs(frame.total_bounds).max() < 1e5 * longest_edge:
        raise misplaced
    frame = _mended(frame)
    frame = frame.set_geometry(frame.geometry.segmentize(longest_edge)).to_crs(4326)
    shapes = frame.geometry.to_numpy().copy()
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise misplaced
    for index in np.flatnonzero(np.ptp(shapely.bounds(shapes)[:, ::2], axis=1) > 350):
        eastward = shapely.transform(shapes[index], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        if eastward.bounds[2] - eastward.bounds[0] < 180:  # it lies across the antimeridian
            shapes[index] = eastward
    return _with_shapes(frame, shapes)


def _with_shapes(frame: "GeoDataFrame", shapes: Any) -> "GeoDataFrame":
    frame = frame.set_geometry(list(shapes), crs=frame.crs) if len(frame) else frame
    return frame[~(frame.geometry.isna() | frame.geometry.is_empty)].reset_index(drop=True)


def _mended(frame: "GeoDataFrame") -> "GeoDataFrame":
    shapes = frame.geometry.to_numpy().copy()
    broken = ~shapely.is_valid(shapes)
    # By structure, ground that two parts both cover stays covered; by linework it would become a hole.
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return _with_shapes(frame, shapes)


def within(frame: "GeoDataFrame", bounds: Bounds) -> "GeoDataFrame":
    """The features that touch `bounds`, uncut, and with longitudes in its turn."""
    west, south, east, north = bounds
    shapes = frame.geometry.to_numpy()
    moved = np.full(len(frame), None, object)
    for turn in (0, -360, 360):
        box = shapely.box(west - turn, south, east - turn, north)
        for index in np.flatnonzero(shapely.intersects(box, shapes)):
            shape = shapes[index]
            if shape.bounds[2] - shape.bounds[0] > 180:  # its other parts may belong to another turn
                parts = shapely.get_parts(shape)
                shape = shapely.union_all(parts[shapely.intersects(box, parts)])
            shape = shapely.transform(shape, lambda xy, turn=turn: np.add(xy, (turn, 0)))
            moved[index] = shape if moved[index] is None else shapely.union(moved[index], shape)
    return _with_shapes(frame, moved)

"""The World Port Index: one table of the world's ports."""

from medcube.sources.formats.tables.headings import POSITION
from medcube.sources.formats.tables.reader import read_table
from medcube.sources.services.downloads import download
from medcube.sources.services.named import Order, Source


def fetch_table(order: Order) -> None:
    """A table of points, read once so that a wrong reply never stays in the cache."""
    read_table(str(download(order.url, order.folder / "points.csv")), POSITION)


SOURCE = Source(
    title="World Port Index (US National Geospatial-Intelligence Agency)",
    version="Pub. 150",
    licence="public domain",
    url="https://msi.nga.mil/api/publications/download?type=view&key=16920959/SFH00000/UpdatedPub150.csv",
    page="https://msi.nga.mil/Publications/WPI",
    fetch=fetch_table,
    download_bytes=lambda bounds: 3_500_000,
    regional=False,
)

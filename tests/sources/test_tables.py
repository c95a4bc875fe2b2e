import openpyxl
import pytest

from medcube.errors import InputError
from medcube.sources.formats.tables.cells import to_degrees
from medcube.sources.formats.tables.headings import POSITION
from medcube.sources.formats.tables.reader import read_table

pytestmark = pytest.mark.filterwarnings("ignore::medcube.errors.MedcubeWarning")

CLEAN = "name,lat,lon\nSète,43.4,3.7\nOran,35.7,-0.65\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, required=POSITION):
    (tmp_path / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(f"{tmp_path}/a.csv", required, {"name": ("port",)})


def assert_is_clean(table):
    assert table.texts("name") == ["Sète", "Oran"]
    assert table.degrees("lat") == pytest.approx([43.4, 35.7])
    assert table.degrees("lon") == pytest.approx([3.7, -0.65])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        SEMICOLONS.encode("cp1252"),
        f"sep=;\n{SEMICOLONS};;\n;;\n",
        f"Ports, by latitude and longitude\n\n{SEMICOLONS}",
        CLEAN.replace("\n", "\n\n"),
        CLEAN + "Total,79.1,3.05\n",
        CLEAN.replace(",", "   "),
        CLEAN.replace("name,lat,lon", " PORT , Latitude (°N) ,lon_deg"),
        CLEAN.replace("lon\n", "lon\n,deg,deg\n# checked, twice, in, May\n") + "Source: harbour office\n",
        CLEAN.replace("Oran", "name,lat,lon\nOran"),
        'name,lat,lon\nSète, "43,4", "3,7"\n"Oran","35,7","−0,65"',
        "name,lat,lon\nSète,43°24'00\"N,3° 42.0′ E\nOran,N35 42,0:39:00 W\n".encode(),
        'name,tags,y,x\nSète,\'"a"=>"1", "b"=>"2"\',43.4,3.7\nOran,,35.7,-0.65\n',
        'name,lat,lon,note\nSète,43.4,3.7,"two\nlines, ""quoted"""\nOran,35.7,-0.65\n',
    ],
)
def test_a_table_as_people_save_it(tmp_path, content):
    assert_is_clean(read(tmp_path, content))


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these ports"])
    sheet = book.create_sheet("Ports")
    for row in (["Ports"], [], [None, "Port", "Lat", "Long"], [None, "Sète", 43.4, "3,7", "a remark"]):
        sheet.append(row)
    sheet.append([None, "Oran", "35°42'N", -0.65])
    book.save(tmp_path / "a.xlsx")
    table = read_table(f"{tmp_path}/a.xlsx", POSITION, {"name": ("port",)})
    assert_is_clean(table)
    assert table.row_numbers == [4, 5]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1,500;1\n0,5;1", [1.5, 0.5]),
        ("1,500;0.8\n12,000;0.7", [1500, 12000]),
        ("1.500;0,8\n12.000;0,7", [1500, 12000]),
        ("1.500;1\n2;1", [1.5, 2]),
        ("1 500,5;1\n1.234.567;1\n1'000;1\n1,5E+03;1", [1500.5, 1234567, 1000, 1500]),
    ],
)
def test_neighbours_tell_decimals_from_thousands(tmp_path, rows, expected):
    assert read(tmp_path, f"a;b\n{rows}", {"a": (), "b": ()}).numbers("a").tolist() == expected


@pytest.mark.parametrize("cell", ["1,500", "inf", "1e999", "12 apples", "1_0"])
def test_a_doubtful_number_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match=f"row 3, column 'a'.*{cell}"):
        read(tmp_path, f"a;b\n1;1\n{cell};1", {"a": ()}).numbers("a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("lat,lon\n", "no rows"),
        ("name,lat,east\nx,1,2", "no column for lon; found: name, lat, east"),
        ("lat,lon,Lat\n1,2,3", "columns 'lat' and 'Lat'"),
        ("lat,lon\n\n43,4,3,7", "row 3 has more values"),
        ("lat,lon\n1,2\n,2", "row 3, column 'lat': there is no value"),
        ("lat,lon\n#N/A,2", "row 2, column 'lat': there is no value"),
        ("x,y\n500000,4100000", "no latitude.*not metres"),
        ("lat,lon\n3°42'E,43°24'N", "swapped"),
        ("lat,lon\n0.65-,3", "found '0.65-'"),
        ("lat,lon\n43°74'N,3", "below 60"),
        ('lat,lon,name\n1,2,"Sète\n3,4,"Oran"\n', "row 2: a quote is opened"),
        ("<!DOCTYPE html><p>", "web page"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (b"PK\x03\x04 cut", "damaged"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read(tmp_path, content).degrees("lat")


@pytest.mark.parametrize(
    "text", ["-0°30'", "0°30'S", "S 0 30", "0.5°S", "0.5S", "00-30-00S", "0d30m S", "0º 30’ 0” S"]
)
def test_half_a_degree_south(text):
    assert to_degrees(text, "lat") == -0.5

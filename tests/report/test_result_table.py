"""One description of a table gives the same values in the terminal, in HTML and in CSV."""

from tcc_fem.io.results import ResultFolder
from tcc_fem.report import ResultTable, TableColumn

COLUMNS = [
    TableColumn("Name", "name"),
    TableColumn("Face 2", ("faces", 1), "°C", offset=-273.15, decimals=1),
    TableColumn("Pressure", "pressure", "kPa", 1e-3),
    TableColumn("Cells", lambda row: 12_345_678),
    TableColumn("Blank", "missing"),
]
ROWS = [{"name": "<a>", "faces": [0, 273.14], "pressure": 2500.0}, {"name": "=b"}]
TABLE = ResultTable(COLUMNS, ROWS, "Joints").without_blank_columns()


def test_the_terminal_aligns_numbers_to_the_right():
    assert TABLE.text().splitlines() == [
        "Name  Face 2  Pressure     Cells",
        "          °C       kPa",
        "----  ------  --------  --------",
        "<a>      0.0       2.5  12345678",
        "=b         -         -  12345678",
    ]


def test_html_keeps_text_as_text():
    html = TABLE.html()
    assert '<th class="number">Pressure<small>kPa</small></th>' in html
    assert '<td>&lt;a&gt;</td><td class="number">0.0</td><td class="number">2.5</td>' in html


def test_csv_has_the_units_in_its_headings(tmp_path):
    with ResultFolder(tmp_path / "out") as folder:
        TABLE.write_csv(folder, "table.csv")
    assert (tmp_path / "out/table.csv").read_text(encoding="utf-8").splitlines() == [
        "Name,Face 2 [°C],Pressure [kPa],Cells",
        "<a>,0.0,2.5,12345678",
        "'=b,,,12345678",
    ]

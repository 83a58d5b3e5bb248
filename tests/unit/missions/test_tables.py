import pytest

from twin_schema.errors import InputError
from twin_schema.tables import decode_text, parse_number, read_table


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    assert decode_text("Größe;€\r\n1\r".encode(encoding), "f") == "Größe;€\n1\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04", "workbook"),
        ("id\nЩиды".encode("cp1251"), "line 2"),
        ("Süd".encode() + b"\xe9", "mixed"),
        (b"abcdefg\x00", "not text"),
    ],
)
def test_doubtful_bytes_are_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode_text(data, "f")


def test_a_table_with_a_separator_line_a_title_and_gaps():
    text = 'sep=;\nNodes, hall 2\n\n Node-ID ;X Pos;\n;;\n"a;\nb";1,5\nc\n'
    table = read_table(text.encode(), "f", ["id", "x_pos"], {"node id": "id"})
    assert table.rows == ({"id": "a;\nb", "x_pos": "1,5"}, {"id": "c", "x_pos": ""})
    assert table.lines == (6, 8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,z\n1,2", "no column y; line 1 has: x, z"),
        ("x,y,X\n1,2,3", "column x twice"),
        ("x,y\n1,5,2,5", "line 2 has more cells"),
        ('x,y\n1,2\n"3,4\n5,6', "line 3.*quotes"),
    ],
)
def test_a_broken_table_names_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(text.encode(), "f", ["x", "y"])


@pytest.mark.parametrize(
    ("text", "value"),
    [("1,5", 1.5), ("0,125", 0.125), ("1.234,5", 1234.5), ("1 234.5", 1234.5), ("-2e3", -2000)],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["1,234", "1.234", "nan", "1e999", "1_0", "1,2,3", ""])
def test_doubtful_numbers_are_refused(text):
    with pytest.raises(InputError, match=r"could be|not a number"):
        parse_number(text)


def test_a_table_shows_its_decimal_mark_or_the_number_is_refused():
    assert read_table(b"x;y\n1,234;2,5", "f", ["x"]).number(0, "x") == 1.234
    assert read_table(b"x,y\n1.234,2", "f", ["x"]).number(0, "x") == 1.234
    with pytest.raises(InputError, match=r"line 2, x: '1,234' could be 1\.234 or 1234"):
        read_table(b"x;y\n1,234;2", "f", ["x"]).number(0, "x")

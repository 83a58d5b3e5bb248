import pytest
import shapely

from roadmap.formats.grid import parse_grid
from twin_schema.errors import InputError


def moves(layout):
    return {(edge.start, edge.end) for edge in layout.edges}


def test_cells_are_named_by_column_and_row_and_the_first_row_is_on_top():
    layout = parse_grid("""
        .@
        ..
    """)
    assert {n.id: (n.x, n.y) for n in layout.nodes} == {"0_0": (0, 1), "0_1": (0, 0), "1_1": (1, 0)}
    assert moves(layout) == {("0_0", "0_1"), ("0_1", "0_0"), ("0_1", "1_1"), ("1_1", "0_1")}


def test_letters_give_stations_their_roles():
    roles = {station.id: station.roles for station in parse_grid("pdErc.").stations}
    assert roles == {
        "0_0": ("pickup",),
        "1_0": ("dropoff",),
        "2_0": ("pickup", "dropoff"),
        "3_0": ("rest",),
        "4_0": ("charger",),
    }


def test_without_pickups_or_dropoffs_every_plain_cell_is_both():
    assert [s.roles for s in parse_grid("r.").stations] == [("rest",), ("pickup", "dropoff")]


def test_an_arrow_forbids_only_the_moves_against_it():
    layout = parse_grid("""
        .>.
        @.@
    """)
    assert moves(layout) == {("0_0", "1_0"), ("1_0", "2_0"), ("1_0", "1_1"), ("1_1", "1_0")}
    assert moves(parse_grid(".\nv")) == {("0_0", "0_1")}


def test_blocked_cells_merge_into_walls_that_cover_just_them():
    layout = parse_grid("""
        @@@.T
        @.@..
        @@@..
    """)
    shapes = [shapely.geometry.shape(wall.geometry.model_dump()) for wall in layout.walls]
    assert sorted(shape.area for shape in shapes) == [1, 8]
    assert shapely.union_all(shapes).contains(shapely.Point(4, 2))
    assert not any(s.contains(shapely.Point(n.x, n.y)) for s in shapes for n in layout.nodes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("..\n.x", "line 2 has the unknown letter 'x' in column 1"),
        ("type octile\nheight 2\nwidth 2\nmap\n..", "header gives 2 rows, not 1"),
        ("type octile\nheight 2\nwidth 2\nmap\n..\n.", "line 6 has 1 cells"),
        ("@@", "free cells"),
        ("." * 3000 + "\n.\n" * 2000, "over 4,000,000 cells"),
    ],
    ids=["letter", "height", "width", "blocked", "huge"],
)
def test_a_broken_grid_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_grid(text)

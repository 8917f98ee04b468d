"""`column(…)`: a column of a spreadsheet as a list, whose members stay in step with its rows."""

import openpyxl
import pytest

import asna

CLEAN = 'part,"rate, FIT",repair\npump,120.5,8\nvalve,30,2\nfan,7,24\n'


def members(folder, content, name="parts.csv", header='"rate, FIT"'):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    (folder / "m.sam").write_text(f'param x = column("{name}", {header})  state n = 0', "utf-8")
    return list(asna.load(folder / "m.sam").parameters.values())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        "part;rate, FIT;repair\npump;120,5;8\nvalve;30;2\nfan;7;24\n;;\n",
        "part\trate, FIT\trepair\npump\t120.5\t8\nvalve\t30\t2\nfan\t7\t24",
        CLEAN + "Total,157.5,34\n",
    ],
    ids=["clean", "windows", "utf-16", "decimal commas", "tabs", "total"],
)
def test_a_table_as_people_save_it_gives_the_same_list(tmp_path, content):
    assert members(tmp_path, content) == [120.5, 30, 7]


def test_a_workbook_gives_it_too(tmp_path):
    book = openpyxl.Workbook()
    for row in [("part", "rate, FIT"), ("pump", 120.5), ("valve", 0), ("fan", -7)]:
        book.active.append(row)
    book.save(tmp_path / "parts.xlsx")
    assert members(tmp_path, None, "parts.xlsx") == [120.5, 0, -7]


def test_per_cents_are_shares(tmp_path):
    assert members(tmp_path, "part,coverage\npump,90%\nfan,99.5 %\n", header='"coverage"') == [0.9, 0.995]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("30", ""), "row 3.* gives no value"),
        (CLEAN.replace("30", "thirty"), "row 3.* is not a number"),
        (CLEAN.replace("rate, FIT", "rate"), "rate, FIT"),
        (CLEAN.replace("valve", "Subtotal"), "no total of the table"),
    ],
)
def test_a_gap_or_a_stranger_is_an_error_and_shifts_nothing(tmp_path, content, words):
    with pytest.raises(asna.ModelError, match=words):
        members(tmp_path, content)

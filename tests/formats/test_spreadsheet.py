import csv

import openpyxl
import pytest

import lexnash

NAMES = ["=1+1", "+SUM(A1)", "-2", "@cmd", "007", "Zoë, Jr."]
RESULT = lexnash.solve(
    lexnash.Instance.from_rankings({name: [name] for name in NAMES} | {"Ben": []}, goods=[*NAMES, "Rug"])
)


@pytest.mark.parametrize("by", ["agent", "good"])
def test_csv_has_a_byte_order_mark_and_no_formula(tmp_path, by):
    lexnash.write(RESULT, tmp_path / "out.csv", by=by)
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as source:
        heading, *rows, last = csv.reader(source)
    assert heading[0].lower() == by
    assert [row[:3] for row in rows] == [[f"'{name}" if name[0] in "=+-@" else name] * 2 + ["1"] for name in NAMES]
    assert last == (["Ben", "", "", "ranked nothing"] if by == "agent" else ["Rug", "", ""])


def test_in_a_workbook_every_name_is_text(tmp_path):
    lexnash.write(RESULT, tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["By agent", "By good", "Summary"]
    for sheet in book.worksheets[:2]:
        for column in "AB":
            assert [(cell.value, cell.data_type) for cell in sheet[column][1:-1]] == [(name, "s") for name in NAMES]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(lexnash.InputError, match="No space"):
        lexnash.write(RESULT, tmp_path / "out.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

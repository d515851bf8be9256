"""Text, tables and numbers are read the same however they were saved."""

import subprocess
import sys

import pytest

from abm._errors import InputError
from abm._files.delimited import read_rows
from abm._files.numbers import decimal_mark, parse_number
from abm._files.text import read_text

TEXT = "stream,n\nSchützenbrunnen,87\nRivière,12\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_encodings_and_line_ends(saved, encoding, line_end):
    assert read_text(saved(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_cyrillic_code_page(saved):
    text = "river,n\nВолга,87\nПечора,12\n"
    assert read_text(saved(text.encode("cp1251"))) == text


def test_a_file_of_two_encodings_spells_a_name_one_way(saved):
    assert read_text(saved(TEXT.encode() + TEXT.encode("cp1252"))) == TEXT * 2


def test_unusable_files_are_named(saved, tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="larger than"):
        read_text(saved(TEXT), max_bytes=10)
    with pytest.raises(InputError, match="not a text file"):
        read_text(saved(TEXT + "\0"))


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a,b\n1,2", [["a", "b"], ["1", "2"]]),
        ("a b\n1 2\n", [["a", "b"], ["1", "2"]]),
        ("sep=;\na;b\n\n;\n 1 ;2,5\n", [[], ["a", "b"], [], [], ["1", "2,5"]]),
        ("Fish, 2015\na\tb\n1,5\t2\nSee, too", [["Fish, 2015"], ["a", "b"], ["1,5", "2"], ["See, too"]]),
        ("a,note\n1,x;y\n2,x;z\n", [["a", "note"], ["1", "x;y"], ["2", "x;z"]]),
        ('a,b\n"x, y", "2,5"\n', [["a", "b"], ["x, y", "2,5"]]),
        ("rate\n0,5\n1,25\n", [["rate"], ["0,5"], ["1,25"]]),
    ],
)
def test_rows(saved, text, rows):
    assert read_rows(saved(text))[0] == rows


def test_an_unclosed_quotation_mark_does_not_swallow_rows(saved):
    with pytest.raises(InputError, match="row 2: a quotation mark"):
        read_rows(saved('a,b\n1,"x\n2,y\n'))


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[("0,125", 0.125), ("1.234", 1.234), ("−2", -2), ("1,5E-3", 0.0015), ("1\xa0234,5", 1234.5)],
        *[("1,234.5", 1234.5), ("1.234.567", 1234567), ("1'200", 1200)],
        *[(cell, None) for cell in ("", "nan", "inf", "1e999", "1,2,3", "1_000", "12 34", "about 3")],
    ],
)
def test_numbers(cell, number):
    assert parse_number(cell) == number


def test_an_ambiguous_number_is_settled_only_by_its_neighbours():
    with pytest.raises(InputError, match=r"1234 or 1\.234"):
        parse_number("1,234", decimal=decimal_mark(["1,234", "17"]))
    assert parse_number("1,234", decimal=decimal_mark(["1,234", "0,5"])) == 1.234
    assert parse_number("1,234", decimal=decimal_mark(["1,234", "1,000,000"])) == 1234
    assert decimal_mark(["0,5", "0.5"]) is None


def test_import_is_light():
    code = "import sys, abm._files.sheets; assert not {'numpy', 'openpyxl', 'charset_normalizer'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

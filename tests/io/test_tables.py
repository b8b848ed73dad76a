import io
import zipfile

import numpy as np
import openpyxl
import pytest

from seizurenet import SeizureNetError
from seizurenet.io.files import list_files
from seizurenet.io.recording import ReadOptions
from seizurenet.io.text.decoding import read_text
from seizurenet.io.text.tables import read_table


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(saved, encoding, end):
    assert read_text(saved("a", f"Müller{end}5 µV{end}".encode(encoding))) == "Müller\n5 µV\n"


@pytest.mark.parametrize(("word", "page"), [("Łódź", "cp1250"), ("приступ", "cp1251")])
def test_other_code_pages_must_be_named(saved, word, page):
    path = saved("a", word.encode(page))
    with pytest.raises(SeizureNetError, match="--encoding"):
        read_text(path)
    assert read_text(path, page) == word


@pytest.mark.parametrize(
    "text",
    [
        "path,label,rate\na b.txt,x,173.61\n#2.txt,y,1024\n",
        'sep=;\n"Path" ; LABEL;Rate;\n\na b.txt;x;173,61;\n;;;\n#2.txt;y;1.024;',
        "My study, 2024, Bonn\n# note\npath,label,rate\na b.txt,x,173.61\n#2.txt,y,1024\n",
        'Title,,\npath,label,rate\n"a b.txt", "x","173,61"\n# gone\n#2.txt,y,1024\n',
        'path  label rate\n"a b.txt" x 173,61\n"#2.txt" y 1024\n'.replace("#", ""),
    ],
)
def test_forms_of_one_table(saved, text):
    table = read_table(saved("a.csv", text))
    assert [table.find(name) for name in ("path", "La_bel", "rate", "split")] == [0, 1, 2, None]
    assert table.rows[0][:2] == ["a b.txt", "x"]
    assert table.numbers([2]).tolist() == [[173.61], [1024]]
    assert "173" in text.split("\n")[table.lines[0] - 1]


def test_an_ambiguous_comma_is_asked_about(saved):
    path = saved("a.csv", "path;rate\na;1,024\n")
    with pytest.raises(SeizureNetError, match=r"line 2.*--decimal"):
        read_table(path).numbers([1])
    assert read_table(path, ReadOptions(decimal=",")).number("1,024", 2) == 1.024
    assert read_table(path, ReadOptions(decimal=".")).number("1,024", 2) == 1024


def test_an_open_quote_swallows_no_rows(saved):
    with pytest.raises(SeizureNetError, match="line 2 opens a quote"):
        read_table(saved("a.csv", 'path,label\n"a,x\nb,y\nc,z\n'))


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Study"], [], ["path", "patient", "rate"], ["a.txt", 7, 1.234]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx")
    assert (table.rows[0][:2], table.lines) == (["a.txt", "7"], [4])
    assert table.numbers([2]) == 1.234


def test_the_uci_table(real_data):
    pd = pytest.importorskip("pandas")
    path = next((real_data / "uci").glob("*.zip"))
    with zipfile.ZipFile(path) as archive:
        expected = pd.read_csv(io.BytesIO(archive.read(archive.namelist()[0])))
    table = read_table(list_files(path)[0])
    np.testing.assert_array_equal(table.numbers(range(1, 180)), expected.iloc[:, 1:])

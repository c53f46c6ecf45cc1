"""What Windows and macOS do differently, played on whatever system this is."""

import codecs
import errno
import sys
from pathlib import Path

import pytest

from hoggfit_grading import files
from support import table


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")


@pytest.fixture
def held_open(monkeypatch, windows):
    """{a file's name: how many more times Windows refuses to replace it}."""
    refusals, replace = {}, Path.replace

    def refusing(draft, path):
        if refusals.get(path.name):
            refusals[path.name] -= 1
            raise PermissionError(errno.EACCES, "Access is denied", str(draft))
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return refusals


def test_names_that_windows_refuses(windows):
    refused = ["CON", "nul", "Aux.txt", "com1.tar.gz", "LPT²", "prn .csv", "CONIN$", "Jr.", "a "]
    refused += ["a:b", "what?", "a" * 239 + ". b"]
    usable = [files.usable_name(name) for name in refused]
    assert usable[:3] == ["%43ON", "%6Eul", "%41ux.txt"]
    assert set(usable).isdisjoint(refused)
    assert not any(name.endswith((".", " ")) for name in usable)
    for name in ("conrad", "null.txt", "com10", "my con", "José 007", *usable):
        assert files.usable_name(name) == name


def test_a_file_that_a_scanner_holds_for_a_moment_is_replaced(tmp_path, held_open):
    held_open["a.json"] = 2
    files.write(tmp_path / "a.json", "new")
    assert (tmp_path / "a.json").read_text() == "new"


def test_a_file_that_stays_open_is_named_and_left_whole(tmp_path, held_open):
    files.write(path := tmp_path / "grades.csv", "old")
    held_open["grades.csv"] = 100
    with pytest.raises(PermissionError) as caught:
        files.write(path, "new")
    assert caught.value.filename == str(path)
    assert [(found, found.read_text()) for found in tmp_path.iterdir()] == [(path, "old")]


def test_a_table_suits_programs_and_excel(tmp_path, held_open):
    path, copy = tmp_path / "grades.csv", tmp_path / "grades-excel.csv"
    assert files.write_table(path, [("student", "total"), ("Zoë", "1")]) == []
    assert table(path) == [{"student": "Zoë", "total": "1"}]
    assert copy.read_bytes() == codecs.BOM_UTF8 + "student,total\r\nZoë,1\r\n".encode()

    held_open[copy.name] = 100
    (warning,) = files.write_table(path, [("student", "total"), ("Zoë", "2")])
    assert f"{copy} is out of date" in warning
    assert table(path)[0]["total"] == "2"

"""What Windows and macOS do differently, played on whatever system this is."""

import codecs
import errno
import io
import sys
import time
import zipfile
from pathlib import Path, PurePosixPath

import numpy as np
import pytest

import hoggfit
from hoggfit.cli import main, terminal
from hoggfit_grading import files, times
from hoggfit_grading.course.folder import Course
from hoggfit_grading.intake.attachments import files_for
from hoggfit_grading.intake.listing import File, files_in_zip
from support import WELCOME, table, zipped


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


def test_a_zip_from_powershell_and_what_systems_leave_in_it():
    names = ["data\\", "data\\a.csv", "hw.ipynb:Zone.Identifier", "~$notes.docx", "Desktop.ini"]
    archive = zipfile.ZipFile(io.BytesIO(zipped(dict.fromkeys([*names, "Icon\r", "Icon"], ""))))
    assert [str(file.path) for file in files_in_zip(archive)] == ["data/a.csv", "Icon"]


@pytest.mark.parametrize(
    ("system", "kept"),
    [
        ("linux", ["a.csv", "A.csv", "d/x", "D", "nul.txt"]),
        ("darwin", ["a.csv", "d/x", "nul.txt"]),
        ("win32", ["a.csv", "d/x", "%6Eul.txt"]),
    ],
)
def test_files_that_one_disk_cannot_hold_together(monkeypatch, system, kept):
    monkeypatch.setattr(sys, "platform", system)
    names, notes = ["a.csv", "A.csv", "d/x", "D", "d", "nul.txt", "TimeStamp.txt"], []
    others = [(File(PurePosixPath(name), 1, (0, 0), bytes), name.encode()) for name in names]
    assert list(files_for(PurePosixPath("hw.ipynb"), others, [], notes)) == kept
    assert len(notes) == 6 - len(kept)


def test_a_folder_that_finder_has_seen_is_still_empty(tmp_path):
    (tmp_path / ".DS_Store").touch()
    assert Course.create(tmp_path, [WELCOME]).notebooks == [WELCOME]


def test_settings_that_powershell_saved(tmp_path):
    (path := tmp_path / "course.json").write_text('{"name": "é"}', "utf-16")
    assert files.read_json(path) == {"name": "é"}


def test_a_stamp_in_the_zone_that_windows_spells_out(monkeypatch):
    monkeypatch.setattr(time, "tzname", ("Central Standard Time", "Central Daylight Time"))
    assert times.read_time("2027-02-01 17:00 CST") == times.read_time("2027-02-01 17:00")


def test_output_that_cannot_hold_greek():
    text = "χ² of Zoë: 1/σ², C⁻¹, Σ x̄ − 1 ± 2, 名"
    shown = text.encode("cp1252", terminal.SPELL_OUT).decode("cp1252")
    assert shown == "chi² of Zoë: 1/sigma², C^-¹, Sigma x - 1 ± 2, ?"
    assert "χ² C⁻¹".encode("ascii", terminal.SPELL_OUT) == b"chi^2 C^-1"


def test_paths_as_windows_shells_pass_them(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    (tmp_path / "my work").mkdir()
    monkeypatch.setattr(terminal, "sys", type("sys", (), {"platform": "win32"}))
    assert main(["update", '~/my work"']) == 0
    assert f"Nothing in {tmp_path / 'my work'} needs" in capsys.readouterr().out
    assert terminal.quoted(Path("my work")) == '"my work"'

    (tmp_path / "a.ipynb").touch()
    assert main(["check", "~/*.ipynb"]) == 1
    assert "a.ipynb is empty" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("number", "name", "cure"),
    [
        (errno.ENOENT, "a/" * 130, "too long"),
        (errno.ENOENT, "/a", "Check the path"),
        (errno.EACCES, "grades.csv", "Excel"),
        (errno.ENOSPC, "grades.csv", "Free some space"),
    ],
)
def test_the_cause_of_a_files_failure_is_named(windows, number, name, cure):
    assert cure in terminal.explained(OSError(number, "Failed", name))


@pytest.mark.parametrize("first", [0, 3])
def test_a_polynomial_keeps_its_digits_where_longdouble_is_a_float(monkeypatch, first):
    """NIST's Wampler1, whose coefficients are all 1, and the same further from x = 0."""
    monkeypatch.setattr(np, "longdouble", np.float64)
    x = np.arange(first, first + 21)
    fit = hoggfit.fit_polynomial(x, sum(x**k for k in range(6)), degree=5)
    assert fit.coefficients == pytest.approx(np.ones(6), rel=1e-14, abs=0)

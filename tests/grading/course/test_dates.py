"""A time of handing in is read, or flagged."""

from datetime import datetime
from pathlib import Path

import pytest

from classes import download, exported, good, participant, poor, worksheet
from hoggfit_grading import files
from hoggfit_grading.times import worksheet_time
from support import hoggfit, needs, save, totals

ON_TIME, LATE = "Monday, 1 February 2027, 4:00 PM", "Wednesday, 3 February 2027, 9:00 AM"
FOLDER = "S A_101_assignsubmission_file"


@pytest.fixture(autouse=True)
def _due(term):
    hoggfit("course due 0 2027-02-01T17:00")
    hoggfit("course late 10")


def test_timestamp_files():
    stamps = {"est": "12:30:00.123456 EST", "utc": "12:30:00 UTC", "either": "12:30:00 CST"}
    for student, time in stamps.items():
        save(Path("in", student, "a.ipynb"), good())
        files.write(Path("in", student, "timestamp.txt"), f"2027-02-01 {time}")
    hoggfit("grade in")
    assert totals() == {"est": 4.5, "utc": 5, "either": 5}
    assert [student for student, text in needs().items() if "not clear" in text] == ["either"]
    hoggfit("course received either 0 2027-02-01T18:30Z")
    hoggfit("course received est 0 2027-02-01T10:00Z")
    hoggfit("grade in --cell-seconds 31")
    assert (totals(), any(needs().values())) == ({"est": 5, "utc": 5, "either": 4.5}, False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ON_TIME, (2, 1, 16, 0)),
        ("Monday, February 1, 2027, 12:05 AM", (2, 1, 0, 5)),
        ("1 February 2027, 16:00", (2, 1, 16, 0)),
        ("2027-02-01 16:00", (2, 1, 16, 0)),
        ("01/02/2027 16:00", None),
        ("Montag, 1. Februar 2027, 16:00", None),
    ],
)
def test_worksheet_times(text, expected):
    assert worksheet_time(text) == (expected and datetime(2027, *expected))


@pytest.mark.parametrize("first", ["course roster w.csv", "course results"])
def test_moodles_times_are_used_whichever_comes_first(first):
    worksheet("w.csv", participant(101, "S A", time=LATE))
    hoggfit(first)
    hoggfit("grade", download("w.zip", {f"{FOLDER}/a.ipynb": good()}))
    assert totals() == {"101": 4 if "roster" in first else 5}
    assert exported("moodle", "w.csv") == ["80.00"]
    assert not needs()["101"]


@pytest.mark.parametrize("new_first", ["worksheet", "download"])
def test_a_worksheet_and_a_download_from_different_days_are_flagged(new_first):
    worksheet("old.csv", participant(101, "S A", time=ON_TIME))
    worksheet("new.csv", participant(101, "S A", time=LATE))
    hoggfit("grade --roster old.csv " + download("w.zip", {f"{FOLDER}/a.ipynb": poor()}))
    if new_first == "worksheet":
        assert exported("moodle", "new.csv") == ["20.00"]
        assert "later hand-in than the one graded" in needs()["101"]
    hoggfit("grade", download("w.zip", {f"{FOLDER}/a.ipynb": good()}))
    if new_first == "download":
        exported("moodle", "old.csv")
        assert "worksheet is older" in needs()["101"]
        exported("moodle", "new.csv")
    assert totals() == {"101": 4}
    assert needs()["101"].endswith("and is later")


def test_a_time_that_depends_on_the_zone_or_cannot_be_read_is_reported(capsys):
    hoggfit("course due 0 2027-02-01T15:00-05:00")
    hoggfit("course late 10")
    late = participant(102, "S B", time="01/02/2027 16:00", status="Submitted - 2 hours late")
    worksheet("w.csv", participant(101, "S A", time=ON_TIME), late)
    download(
        "w.zip", {f"{FOLDER}/a.ipynb": good(), "S B_102_assignsubmission_file/a.ipynb": good()}
    )
    hoggfit("grade w.zip --roster w.csv")
    assert "depends on the zone" in needs()["101"]
    assert "says that it was late" in needs()["102"]
    assert "1 time(s) of handing in" in capsys.readouterr().err


@pytest.mark.parametrize("dated_by", ["--roster {}.csv", "--received 2027-02-0{}T16:00"])
def test_downloads_graded_out_of_order(dated_by):
    for day, time in ((3, LATE), (1, ON_TIME)):
        worksheet(f"{day}.csv", participant(day, "S A", time=time))
        download(f"{day}.zip", {f"S A_{day}_assignsubmission_file/a.ipynb": good()})
        hoggfit(f"grade {day}.zip {dated_by.format(day)}")
    assert (totals(), needs()) == ({"3": 5}, {"3": ""})


def test_the_same_work_handed_in_again_late_keeps_its_time():
    download("w.zip", {f"{FOLDER}/a.ipynb": good()})
    for time in (ON_TIME, LATE):
        hoggfit(
            "grade", "w.zip", "--roster", worksheet("w.csv", participant(101, "S A", time=time))
        )
    attempts = (f"HW_s_attempt_2027-02-0{day}-16-00-00_a.ipynb" for day in (1, 4))
    hoggfit("grade", download("b.zip", dict.fromkeys(attempts, good())))
    assert totals() == {"101": 5, "s": 5}


def test_moodles_extensions():
    status = "Submitted for grading - Extension granted until: Tuesday, 2 February 2027, 5:00 PM"
    worksheet("w.csv", participant(101, "S A", time=LATE, status=status))
    hoggfit("grade", download("w.zip", {f"{FOLDER}/a.ipynb": good()}))
    assert exported("moodle", "w.csv") == ["90.00"]

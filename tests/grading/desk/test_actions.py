"""What the marking page asks of the server, and `course appeal`."""

import itertools
import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest

from classes import download, good, participant, worksheet
from hoggfit._errors import InputError
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import opened
from hoggfit_grading.desk import presence
from hoggfit_grading.desk.downloads import DOWNLOADS
from hoggfit_grading.desk.similarity import order_by_similarity
from hoggfit_grading.masters import blanks
from support import (
    FIRST,
    WELCOME,
    cell,
    hoggfit,
    mark_by_hand,
    marking,
    needs,
    save,
    scores,
    table,
    totals,
    zipped,
)

WRITTEN = "comment_ex2"


def entries(ask):
    return {entry["name"]: entry for entry in ask("sheet", cell=WRITTEN)["entries"]}


def give(ask, entry, looked=True, doubted=False, by="", **given):
    change = {"known": [entry["given"]], "given": entry["given"] | given}
    change |= {"looked": looked, "doubted": doubted, "marker": by, "commenter": by}
    (reply,) = ask("save", {entry["id"]: change | {key: entry[key] for key in ("answer", "terms")}})
    return reply


def edit(ask, *items, shown=False, terms=None):
    terms = terms or entries(ask)["b"]["terms"]
    rows = [dict(zip(("id", "text", "points"), item, strict=True)) for item in items]
    return ask("rubric", cell=WRITTEN, items=rows, shown=shown, terms=terms)["changed"]


def marks(part=WRITTEN):
    hoggfit("course results")
    return {student: parts[part] for student, parts in scores().items()}


def feedback(student):
    return Path(f"course/results/feedback/{student}.html").read_text("utf-8")


def test_marks_follow_their_items_and_the_points_but_not_over_the_formgrader(ask):
    assert list(entries(ask))[-1] == "c"  # the blank one
    long_ago = give(ask, entries(ask)["a"], items=[1])
    give(ask, entries(ask)["b"], items=[1, 2])
    assert edit(ask, (1, "Poor.", 0.5), (2, "Outliers.", 1.5)) == 1
    assert marks() == {"a": (0.5, "marked"), "b": (2, "marked"), "c": (0, "unattempted")}
    for points in (0, 4):
        hoggfit(f"course points {WRITTEN} {points}")
    assert entries(ask)["a"]["given"]["items"] == [1]

    mark_by_hand("b", FIRST, WRITTEN, 3)
    assert entries(ask)["b"]["given"] == {"items": None, "points": 3, "comment": ""}
    assert edit(ask, (1, "Poor.", 3), (None, "Other.", 1)) == 1
    assert [marks()[student][0] for student in "ab"] == [3, 3]
    assert edit(ask, (1, "Poor.", 2), (3, "Other.", 1)) == 1  # b's old ticks would have made 3
    assert [marks()[student][0] for student in "ab"] == [2, 3]
    assert "rubric have changed" in give(ask, long_ago, items=[2])["refused"]
    give(ask, entries(ask)["a"], items=None)
    assert marks()["a"] == (0, "unmarked")


def test_nothing_is_replaced_that_the_marker_has_not_seen(ask):
    seen = entries(ask)
    mark_by_hand("a", FIRST, WRITTEN, 1.5, "From a colleague.")
    assert "elsewhere" in give(ask, seen["a"], items=[1])["refused"]
    reply = entries(ask)["a"]
    assert reply["given"] == {"items": None, "points": 1.5, "comment": "From a colleague."}
    assert "from 0 to 2" in give(ask, reply, points=2.5)["refused"]
    assert [give(ask, seen["b"], items=[2]).get("refused") for _ in range(2)] == [None, None]

    seen = entries(ask)
    notebook = blanks.read_notebook(Path("in/b/hw.ipynb"))
    cell(notebook, WRITTEN).source = "Second thoughts."
    save(Path("in/b/hw.ipynb"), notebook)
    hoggfit("grade in")
    assert "has changed" in give(ask, seen["b"], items=[1, 2])["refused"]
    assert "Second thoughts" in ask("work", id=seen["b"]["id"])["html"]
    assert "the mark may change" in feedback("b")
    assert give(ask, entries(ask)["b"], looked=False, comment="Hm.")["doubt"]
    assert not give(ask, entries(ask)["b"], items=[2])["doubt"]
    assert marks()["b"] == (1, "marked")
    assert give(ask, entries(ask)["b"], doubted=True, items=[2])["doubt"]  # as Ctrl+Z does


def test_a_rubric_that_is_rewritten_in_the_solutions_moves_no_mark(ask):
    give(ask, entries(ask)["a"], items=[1])
    solution = blanks.read_notebook(path := Path(f"course/solutions/{FIRST}/{FIRST}.ipynb"))
    cell(solution, WRITTEN).source = "New model.\n\n**Rubric.** 2 points: all or nothing."
    save(path, solution)
    sheet = ask("sheet", cell=WRITTEN)
    assert ("New model" in sheet["model"], "all or nothing" in sheet["newer"]) == (True, True)
    assert marks()["a"] == (1, "marked")


def test_a_page_that_shows_old_points_can_change_no_mark(ask):
    seen = give(ask, entries(ask)["a"], items=[1])
    hoggfit(f"course points {WRITTEN} 4")
    with pytest.raises(InputError, match="changed elsewhere"):
        edit(ask, (1, "Reworded.", 1), (2, "Outliers.", 1), terms=seen["terms"])
    seen = give(ask, seen, looked=False, comment="A comment is welcome.")
    assert "have changed" in give(ask, seen, items=[1, 2])["refused"]
    assert marks()["a"] == (2, "marked")


def test_an_item_that_is_put_back_has_its_marks_again(ask):
    give(ask, entries(ask)["a"], items=[1, 2])
    give(ask, entries(ask)["b"], items=[2])
    assert edit(ask, (1, "Both in one.", 2)) == 1
    assert edit(ask, (1, "Poor.", 1), (2, "Outliers.", 1)) == 1
    assert [entries(ask)[student]["given"]["items"] for student in "ab"] == [[1, 2], [2]]


def test_a_lost_copy_is_named_and_made_again(ask):
    Path(f"course/autograded/a/{FIRST}/{FIRST}.ipynb").unlink()
    with pytest.raises(InputError, match="is lost: `hoggfit grade course/submitted`"):
        ask("work", id=entries(ask)["a"]["id"])
    hoggfit("grade course/submitted")
    assert "A synthetic answer" in ask("work", id=entries(ask)["a"]["id"])["html"]


def test_a_comment_after_an_export_calls_for_another(ask):
    hoggfit("course export canvas")
    assert ask("results") == []
    give(ask, entries(ask)["a"], looked=False, comment="See me.")
    assert "Comments have changed" in ask("results")[0]


def test_ticks_go_with_work_that_is_merged(ask):
    give(ask, entries(ask)["a"], items=[1])
    shutil.copytree("in/a", "later/d")
    hoggfit("grade later")
    card = {"student": "a", "cure": "merge", "value": "d"}
    assert f"HANDED IN {FIRST} TOO" in ask("foresee", card)
    ask("cure", card)
    assert edit(ask, (1, "Poor.", 0.5)) == 1
    assert marks()["d"] == (0.5, "marked")


def test_students_see_the_items_that_they_missed_only_if_that_is_chosen(ask):
    give(ask, entries(ask)["a"], items=[1])
    for shown in (False, True):
        edit(ask, (1, "First item.", 1), (2, "Second item.", 1), shown=shown)
        ask("results")
        assert ("First item" in feedback("a"), "Second item" in feedback("a")) == (False, shown)


def test_flags_are_dismissed_brought_back_and_cured(ask):
    Path("in/d").mkdir()
    Path("in/d/hw.pdf").write_bytes(b"%PDF-1.7\n")
    Path("in/a/timestamp.txt").write_text("some time")
    hoggfit("grade in")
    with marking("b", FIRST) as (grades, _):
        grades[WRITTEN].notebook.flagged = True
    cards = {card["student"]: card for card in ask("flags")}
    assert {s: card["kind"] for s, card in cards.items()} == {
        **dict.fromkeys("ad", "other"),
        "b": "notebook",
        "c": "part",
    }
    for student in "bd":
        ask("dismiss", cards[student] | {"done": True})
    ask("cure", cards["a"] | {"value": "2027-02-01 12:00"})
    give(ask, cards["c"]["entry"], points=2, comment="It runs at home.")
    ask("results")
    assert needs() == dict.fromkeys("ab", "1 written answer(s) to mark") | {"c": "", "d": ""}
    assert "It runs at home." in feedback("c")
    assert "PDF" in feedback("d")

    ask("dismiss", cards["d"] | {"done": False})
    assert [card["student"] for card in ask("flags") if not card["done"]] == ["d"]
    ask("dismiss", cards["d"] | {"done": True})
    shutil.copytree("in/d", "week2/d")
    hoggfit("grade week2")
    assert "PDF" in needs()["d"]


def test_a_pdf_is_marked_by_hand_until_its_notebook_comes(ask):
    def enter(share, known=None):
        known = known or ask("parts", student="d")["parts"]
        given = share and [{"points": p["most"] * share, "comment": "From paper."} for p in known]
        ask("enter", student="d", known=known, given=given)

    Path("in/d").mkdir()
    Path("in/d/hw.pdf").write_bytes(b"%PDF-1.7\n")
    hoggfit("grade in")
    unmarked = ask("parts", student="d")["parts"]
    with pytest.raises(InputError, match="from 0 to"):
        enter(2)
    enter(1)
    with pytest.raises(InputError, match="changed elsewhere"):
        enter(0.5, unmarked)
    enter(None)
    assert ask("flags")[-1]["markable"] == {FIRST: None}
    assert not ask("flags")[-1]["done"]

    enter(0.5)
    hoggfit("grade in")
    assert (totals()["d"], needs()["d"]) == (13, "")
    assert all(words in feedback("d") for words in ("From paper.", "was marked by hand"))
    assert ask("results") == []
    assert "no notebook" in ask("work", id=entries(ask)["d"]["id"])["html"]

    shutil.copytree("in/a", "later/d")
    hoggfit("grade later")
    assert (totals()["d"], needs()["d"].count("since it was marked")) == (13, len(unmarked))
    with pytest.raises(InputError, match="has now been graded"):
        enter(None, unmarked)


def test_a_pdf_from_moodle_is_as_late_as_the_worksheet_says(ask):
    hoggfit("course due 1 '2027-02-01 17:00'")
    hoggfit("course late 10")
    extended = "Submitted for grading - Extension granted until: 2027-02-03 17:00"
    rows = [
        participant(7, "S 7", time="2027-02-03 09:00"),
        participant(8, "S 8", time="2027-02-03 09:00", status=extended),
    ]
    work = {f"S {k}_{k}_assignsubmission_file/hw.pdf": b"%PDF-1.7" for k in "78"}
    sheet = worksheet("w.csv", *rows)
    hoggfit("grade", download("w.zip", work), "--notebooks", "1", "--roster", sheet)
    for student in "78":
        known = ask("parts", student=student)["parts"]
        given = [{"points": part["most"], "comment": ""} for part in known]
        ask("enter", student=student, known=known, given=given)
    ask("results")
    assert (totals()["7"], totals()["8"]) == (20.8, 26)


def test_the_flag_on_files_stays_while_another_notebook_may_be_among_them(ask):
    hoggfit("course create --notebooks 0")
    save(Path("in/a/welcome.ipynb"), good())
    Path("in/d").mkdir()
    Path("in/d/hw.pdf").write_bytes(b"%PDF-1.7\n")
    hoggfit("grade in")
    for name, left in ((FIRST, "hw.pdf is a PDF, not a notebook"), (WELCOME, "")):
        known = ask("parts", student="d", notebook=name)["parts"]
        given = [{"points": 0, "comment": ""}] * len(known)
        ask("enter", student="d", notebook=name, known=known, given=given)
        ask("results")
        assert needs()["d"] == left


def test_marking_this_weeks_pdf_leaves_the_flag_on_last_weeks(ask):
    hoggfit("course create --notebooks 0")
    for week, name in (("first", WELCOME), ("second", FIRST)):
        save(Path(week, "e", "a.ipynb"), good(name))
        Path(week, "d").mkdir()
        Path(week, "d", f"{week}.pdf").write_bytes(b"%PDF-1.7\n")
        hoggfit("grade", week)
    known = ask("parts", student="d")["parts"]
    ask("enter", student="d", known=known, given=[{"points": 0, "comment": ""}] * len(known))
    ask("results")
    assert needs()["d"] == (
        f"{WELCOME} has no marks, and in an earlier download first.pdf is a PDF, not a notebook"
    )


def test_an_appeal_holds_for_later_and_regraded_work_until_it_is_undone(ask, capsys):
    before = table(Path("course/results/scores.csv"))
    (group,) = ask("appeals", cell="fit_line-check")["groups"]
    assert {answer["name"] for answer in group["answers"]} == {"a", "b"}
    ask(
        "decide",
        cell="fit_line-check",
        group=group["key"],
        points=3,
        reason="We misled you.",
        only=[],
    )
    with marking("a", FIRST) as (grades, _):
        assert grades["fit_line-check"].score == 3
    shutil.copytree("in/a", "later/d")
    hoggfit("grade later")
    hoggfit("course points fit_line 8")
    hoggfit("grade course/submitted --cell-seconds 3")
    mark_by_hand("b", FIRST, "fit_line-check", 1)
    assert marks("fit_line") == dict.fromkeys("ad", (6, "wrong")) | {
        "b": (1, "marked"),
        "c": (8, "correct"),
    }
    assert ["We misled you." in feedback(student) for student in "abd"] == [True, False, True]
    hoggfit(f"course appeal fit_line --group {group['key']} --points 2")
    assert "Decision 2: 2 points, now for 2 answer(s)" in capsys.readouterr().out
    hoggfit("course appeal fit_line --undo 2")
    assert scores()["a"]["fit_line"] == (6, "wrong")
    hoggfit("course appeal fit_line --undo 1")
    hoggfit("course points fit_line 4")
    after = table(Path("course/results/scores.csv"))
    assert [row for row in after if row["student"] in "ac"] == [
        row for row in before if row["student"] in "ac"
    ]


def test_another_choice_or_value_is_accepted(ask):
    hoggfit("course appeal choice_ex2 --accept a")
    assert marks("choice_ex2")["a"] == (0, "wrong")
    hoggfit("course appeal choice_ex2 --accept (D)")
    assert set(marks("choice_ex2").values()) == {(1, "correct")}
    hoggfit("course appeal choice_ex2 --group chose_d --points 0.25")
    assert scores()["a"]["choice_ex2"] == (0.25, "wrong")
    hoggfit("course appeal var_m_ex2 --accept 125")
    assert marks("var_m_ex2")["c"] == (0, "wrong")
    hoggfit("course appeal var_m_ex2 --accept 125 --within 2")
    hoggfit("course appeal var_m_ex2 --accept 125 --within 10 --points 0.5")
    assert scores()["c"]["var_m_ex2"] == (1, "correct")


def test_credit_for_an_error_is_for_those_answers_alone(ask):
    (group,) = ask("appeals", cell="chi2_line-check")["groups"]
    assert not group["lasts"]
    shutil.copytree("in/c", "later/d")
    hoggfit("grade later")
    seen = [answer["identity"] for answer in group["answers"]]
    ask("decide", cell="chi2_line-check", group=group["key"], points=None, reason="", only=seen)
    assert [marks("chi2_line")[student] for student in "cd"] == [(2, "correct"), (0, "flagged")]


def test_a_mistaken_appeal_gets_advice(ask, capsys):
    for words, advice in {
        "nothing": "no part",
        WRITTEN: "rubric",
        "fit_line --group nothing": "This part has",
        "fit_line --accept 3": "group instead",
        "fit_line --points 3": "--group or --accept",
        "fit_line --undo 1": "no decision",
        "choice_ex2 --accept c": "a, b, d",
        "choice_ex2 --accept d --points 2": "at most",
        "var_m_ex2 --accept 1,5": "1 number",
        "var_m_ex2 --accept nan": "neither",
    }.items():
        hoggfit(f"course appeal {words}", code=2)
        assert advice in capsys.readouterr().err


def test_a_value_must_suit_the_instructors_own_check(ask):
    Path(f"course/solutions/{FIRST}/{FIRST}.checks.py").write_text(
        "from dataclasses import replace\n"
        "from hoggfit.workbook.chapters.standard_practice import EXERCISES as OURS\n"
        "PARTS = {part.id: part for group in OURS.values() for part in group}\n"
        "EXERCISES = {'Mine': [replace(PARTS['var_m_ex2'], expected=lambda: [1.0, 2.0])]}\n"
    )
    decide = {"points": None, "reason": "", "within": 1}
    for part, advice in {"var_m_ex2": "2 number", "fit_line": "group instead"}.items():
        with pytest.raises(InputError, match=advice):
            ask("decide", cell=f"{part}-check", value="3", **decide)
    ask("decide", cell="var_m_ex2-check", value="3, 4", **decide)
    assert len(ask("appeals", cell="var_m_ex2-check")["decisions"]) == 1


def test_similar_answers_are_neighbours():
    topics = [
        ("The outliers pull the line away.", "Those outliers pulled it down.", "Outliers pull."),
        ("Too small a variance.", "Its variance is small.", "A small variance, for the slope."),
        ("$\\chi^2$ is huge", "huge $\\chi^2$", "I get a huge $\\chi^2$ here"),
    ]
    texts = [text for row in zip(*topics, strict=True) for text in row]
    order = [position % 3 for position in order_by_similarity(texts)]
    assert [len(set(order[k : k + 3])) for k in (0, 3, 6)] == [1, 1, 1]
    assert sorted(order_by_similarity(["", "", "?", "a"])) == [0, 1, 2, 3]


def test_each_mark_and_comment_has_its_marker_whom_a_refusal_names(ask):
    unmarked = entries(ask)["a"]
    marked = give(ask, unmarked, by="First", items=[1])
    give(ask, marked, looked=False, by="Second", comment="Say more.")
    now = entries(ask)["a"]
    assert (now["marker"], now["commenter"]) == ("First", "Second")
    refusal = give(ask, unmarked, by="Third", items=[2])["refused"]
    assert "First gave it 1 of 2 and Second wrote a comment" in refusal
    now = give(ask, now, by="Third", items=[1, 2])
    assert (now["marker"], now["commenter"]) == ("Third", "Second")


def test_a_page_learns_what_other_markers_have_done_and_where_they_are(ask, monkeypatch):
    monkeypatch.setattr(presence, "_claims", {})
    seen = entries(ask)
    a, b = seen["a"]["id"], seen["b"]["id"]
    numbers = itertools.count(1)

    def visit(page, grade, number=None):
        waiting = {entry["id"]: name != "c" for name, entry in seen.items()}
        request = {"page": page, "marker": page, "number": number or next(numbers)}
        return ask("visit", cell=WRITTEN, id=grade, waiting=waiting, **request)

    assert visit("First", a)["others"] == {}
    assert visit("Second", a)["others"] == {a: "First"}
    assert visit("First", a)["others"] == {}  # the one who came first keeps it
    assert [entry["id"] for entry in visit("Second", b)["entries"]] == [b]
    give(ask, seen["a"], by="First", items=[1])
    assert {e["id"]: e["marker"] for e in visit("Second", b)["entries"]} == {a: "First", b: ""}
    visit("Second", a, number=2)  # an earlier request, which arrives late
    assert visit("First", a)["others"] == {b: "Second"}
    monkeypatch.setattr(presence, "_CLAIM_SECONDS", -1)
    assert visit("Second", a)["others"] == {}


def test_the_home_shows_the_week(ask):
    give(ask, entries(ask)["a"], items=[1])
    mark_by_hand("a", FIRST, "fit_line-check", 4)  # it can still be appealed, with b's
    home = ask("overview")
    (notebook,) = home["notebooks"]
    assert [(t["title"], t["waiting"]) for t in notebook["written"]] == [
        ("Exercise 2: judging the result", 1)
    ]
    listed = {part["part"]: part["wrong"] for part in notebook["appeals"]}
    assert list(listed.values()) == sorted(listed.values(), reverse=True)
    for part in (p for p in scores()["a"] if p != WRITTEN):
        groups = ask("appeals", cell=f"{part}-check")["groups"]
        assert listed.get(part, 0) == sum(len(group["answers"]) for group in groups)
    assert 0 not in listed.values()
    assert [(flag["part"], flag["title"]) for flag in home["flags"]] == [
        (card["part"], card["title"]) for card in ask("flags")
    ]
    ask("results")
    assert {student["id"]: student["total"] for student in home["students"]} == totals()
    assert [(s["unmarked"], s["flags"]) for s in home["students"]] == [(0, 0), (1, 0), (0, 1)]


def test_the_last_notebook_to_be_handed_in_comes_first_despite_a_latecomer(ask):
    hoggfit("course create --notebooks 0")
    for student in "abc":
        save(Path(f"week2/{student}/welcome.ipynb"), good())
        shutil.copy(f"in/{student}/hw.ipynb", f"week2/{student}")
    shutil.copytree("in/a", "late/d")
    hoggfit("grade week2")
    hoggfit("grade late")
    assert [notebook["name"] for notebook in ask("overview")["notebooks"]] == [WELCOME, FIRST]


def fetch(href):
    """Return the file behind one of the page's links."""
    address = unquote(href).removeprefix("marking/")
    kind = next(kind for kind in DOWNLOADS if address.startswith(f"{kind}/"))
    with opened(Course(Path("course"))) as gradebook:
        return DOWNLOADS[kind](gradebook, address.removeprefix(f"{kind}/"))


def test_exports_are_listed_until_they_go_and_say_when_they_are_out_of_date(ask):
    hoggfit("course export canvas --output 'week #1.csv'")
    hoggfit(ask("overview")["commands"][-1].removeprefix("hoggfit "))
    pages, canvas = ask("overview")["exports"]
    assert (pages["files"], pages["stale"], canvas["stale"]) == ([], "", "")
    assert fetch(canvas["files"][0]["href"]).content == Path("week #1.csv").read_bytes()
    give(ask, entries(ask)["a"], items=[1])
    Path("week #1.csv").unlink()
    home = ask("overview")
    assert (["Marks have changed" in e["stale"] for e in home["exports"]], home["notices"]) == (
        [True],
        [],
    )


def test_feedback_from_the_page_has_the_mark_just_given(ask):
    give(ask, entries(ask)["a"], items=[1], comment="Just now.")
    assert "Just now." not in feedback("a")
    page = fetch("marking/results/feedback/a.html").content.decode()
    ask("results")
    assert ("Just now." in page, page) == (True, feedback("a"))
    for address in (
        "results/../seed.txt",
        "results/feedback/z.html",
        "handed-in/../0",
        "exported/1/a",
    ):
        with pytest.raises(InputError, match="reload"):
            fetch(address)


def test_files_that_are_no_notebook_open_from_their_flag_after_the_download_has_gone(ask):
    sent = {
        "01 é.pdf": (b"%PDF-1.7\n", "application/pdf"),
        "01.html": (b"<script>go()</script>", "text/plain"),
        "fake.pdf": (b"<svg onload='go()'/>", "text/plain"),
        "photo.png": (b"\x89PNG\r\n", "image/png"),
        "essay.docx": (b"PK\3\4\0", "application/octet-stream"),
    }
    contents = {f"work/{name}": content for name, (content, _) in sent.items()}
    too_large = {"work/huge.pdf": b"%PDF" + bytes(1 << 20)}
    download(
        "new.zip",
        {"synthetic_4_94_hw.zip": zipped(contents | too_large), "other_5_95_hw.ipynb": "{"},
    )
    hoggfit("grade new.zip --file-mb 1")
    Path("new.zip").unlink()
    links = {card["student"]: card["files"] for card in ask("flags") if "files" in card}
    found = {link["name"]: fetch(link["href"]) for link in links["4"]}
    assert {n: (f.content, f.content_type.split(";")[0]) for n, f in found.items()} == sent
    assert [fetch(link["href"]).content for link in links["5"]] == [b"{"]
    assert ask("parts", student="4")["files"] == links["4"]


def test_one_students_mark_extension_time_and_version_are_changed(ask):
    def work():
        (notebook,) = ask("student", student="a")["notebooks"]
        return notebook["work"]

    hoggfit("course due 1 '2027-02-01 17:00'")
    hoggfit("course late 10")
    ask("amend", student="a", time="2027-02-04 12:00")
    assert (work()["time"], work()["daysLate"]) == ("2027-02-04 12:00", 3)
    ask("amend", student="a", days=2)
    assert work()["daysLate"] == 1
    for wrong, advice in (({"days": -1}, "0 to 999"), ({"time": "soon"}, "not a time")):
        with pytest.raises(InputError, match=advice):
            ask("amend", student="a", **wrong)
    ask("amend", student="a", days=3)

    before = work()["score"]
    part = next(part for part in work()["parts"] if part["part"] == "design_matrix")
    give(ask, part["entry"], points=0, comment="Copied.")
    assert work()["score"] == before - part["entry"]["most"]

    shutil.copytree("in/c", "again/a")
    hoggfit("grade again")
    first, second = work()["versions"]
    assert (first["counts"], second["counts"]) == (False, True)
    ask("amend", student="a", holder="a", version=first["id"])
    assert "Nothing rescales" in "".join(
        ask("work", id=p["entry"]["id"])["html"] for p in work()["parts"]
    )
    ask("results")
    assert totals()["a"] == work()["score"] == before - part["entry"]["most"]
    with pytest.raises(InputError, match="no longer theirs"):
        ask("amend", student="a", holder="b", version=first["id"])

    hoggfit("course drop a")
    assert [student["id"] for student in ask("overview")["students"]] == ["b", "c"]
    with pytest.raises(InputError, match="dropped"):
        work()

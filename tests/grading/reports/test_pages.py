"""What the feedback and the report say, and in what order."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from classes import download, good, poor, write_table
from hoggfit_grading.authoring.demo import solved
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.results import NotebookResult, PartResult, StudentResult
from hoggfit_grading.reports import teaching
from hoggfit_grading.reports.feedback import Feedback
from hoggfit_grading.reports.titles import task_titles
from hoggfit_grading.reports.totals import class_totals
from support import FIRST, WELCOME, hoggfit, mark_by_hand, needs, scores, totals

RIGHT = PartResult("mean_y", "mean_y", 2, 2, "correct", "Correct.", "", "", "")
WRONG = replace(RIGHT, score=0, status="wrong", message="A slice is short.", cause="slice")
UNMARKED = replace(RIGHT, id="essay", score=0, max_score=20, status="unmarked", message="")


def student(name, **notebooks):
    works = [NotebookResult(n, name, list(parts), []) for n, parts in notebooks.items()]
    return StudentResult(name, "", works, [], [])


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.partition("<body>")[2])).split())


def unfolded_words(page):
    """What a reader sees before opening any fold."""
    innermost = re.compile(r"<details[^>]*>\s*<summary[^>]*>((?:(?!<details).)*?)</summary>"
                           r"(?:(?!<details).)*?</details>", re.S)  # fmt: skip
    while innermost.search(page):
        page = innermost.sub(r"\1", page)
    return words(page)


def feedback_on(*parts, **changes):
    result = student("s", **{WELCOME: parts})
    result.notebooks = [replace(result.notebooks[0], **changes)]
    return Feedback(Course(Path("course"))).page(result, [])


def read(path):
    return words(Path("course/results", path).read_text("utf-8"))


def test_mistakes_are_grouped_by_cause_and_counted_by_student():
    both = replace(WRONG, cause="sign+slice", message="The sign is wrong.\nA slice is short.")
    classmates = [
        student("a", n=[both]),
        student("b", n=[WRONG, replace(WRONG, id="other")]),
        student("c", n=[replace(WRONG, cause="unexplained", message="It is 3.")]),
        student("d", n=[replace(WRONG, cause="line", message="Look at line 2.")]),
        student("e", n=[replace(WRONG, score=2, appeal="The task was unclear.")]),
    ]
    found = teaching.mistakes([(s, s.notebooks[0]) for s in classmates])
    assert [([s.id for s in m.students], m.is_explained) for m in found] == [
        (["a", "b"], True),
        (["c", "d"], False),
        (["a"], True),
    ]
    assert found[0].example.student.id == "b"
    assert [part.id for part in found[0].parts] == ["mean_y", "other"]
    assert found[2].example.said == "The sign is wrong."


def test_who_is_behind():
    classmates = [
        student("unmarked", n1=[RIGHT, UNMARKED], n2=[RIGHT], n3=[UNMARKED]),
        student("recovered", n1=[WRONG], n2=[RIGHT], n3=[RIGHT], n4=[WRONG]),
        student("low", n1=[RIGHT], n2=[RIGHT], n3=[WRONG, WRONG, RIGHT]),
        student("stopped", n1=[RIGHT]),
    ]
    assigned = teaching.assigned(classmates)
    assert assigned == ["n1", "n2", "n3"]
    behind = teaching.falling_behind(classmates, assigned[-2:])
    assert [row.student.id for row in behind] == ["stopped", "low"]


def test_feedback_opens_with_what_was_lost(term):
    def page(*parts):
        return words(feedback_on(*parts))

    marked = replace(UNMARKED, status="marked", score=19, missed=("Names the outliers",))
    text = page(replace(RIGHT, id="first"), WRONG, marked)
    order = [
        "You lost 3 points",
        "A slice is short",
        'hint("mean_y")',
        "Names the outliers",
        "first",
    ]
    assert [text.index(said) for said in order] == sorted(text.index(said) for said in order)
    later = student("s", **{FIRST: [replace(WRONG, id="fig_ex2", answer="fig_ex2")]})
    assert "Exercise 2: the picture fig_ex2" in words(
        Feedback(Course(Path("course"))).page(later, [])
    )
    given = replace(WRONG, score=2, appeal="The task was unclear.")
    text = page(given, replace(WRONG, score=2, status="marked"), UNMARKED)
    assert "You have lost nothing" in text
    assert "The task was unclear." in text
    assert not re.search("slice is short|What to do|Not right", text)


def test_correct_parts_fold_into_one_line_unless_a_person_has_a_say(term):
    page = feedback_on(
        replace(RIGHT, id="plain_one"),
        replace(RIGHT, id="plain_two", status="marked"),
        replace(RIGHT, id="praised", comment="Neatly done."),
        replace(RIGHT, id="appealed", appeal="The task was unclear."),
        replace(RIGHT, id="doubted", status="marked", doubt="the answer has changed"),
        UNMARKED,
    )
    shown = unfolded_words(page)
    assert "2 parts with full marks , for 4 points" in shown
    assert "plain_" not in shown
    assert "plain_one" in words(page)
    for text in ("Neatly done.", "The task was unclear.", "the mark may change", "Not marked yet"):
        assert text in shown
    assert "<script" not in page


def test_a_late_penalty_is_a_loss_and_comes_first(term):
    shown = unfolded_words(feedback_on(RIGHT, WRONG, days_late=2, penalty=0.4))
    assert re.search(r"1.6 / 4 .* You lost 2.4 points.* 2 days late, which cost 0.4 .*slice", shown)
    assert "The rest of your work" not in words(feedback_on(WRONG))


def test_parts_worth_no_points_are_no_loss_and_no_mistake_unless_attempted(term):
    tried = replace(WRONG, id="tried", max_score=0)
    skipped = replace(tried, id="skipped", status="unattempted", cause="NameError")
    marked = replace(UNMARKED, max_score=0, status="marked", missed=("Names the outliers",))
    page = feedback_on(RIGHT, tried, skipped, marked, replace(UNMARKED, max_score=0))
    shown = unfolded_words(page)
    assert "You have lost nothing" in shown
    assert "4 parts worth no points" in shown
    assert not re.search("What you lost|Not right|Not attempted|marked", shown)
    assert "A slice is short." in words(page)
    rewarded = replace(tried, score=1, extra_credit=1, comment="A good try.")
    assert re.search("1 extra point .*A good try.", unfolded_words(feedback_on(rewarded)))

    someone = student("s", n=[tried, skipped, marked])
    (mistake,) = teaching.mistakes([(someone, someone.notebooks[0])])
    assert [part.id for part in mistake.parts] == ["tried"]


def test_totals_are_over_the_same_notebooks_for_everyone():
    classmates = [
        student("both", n1=[RIGHT], n2=[RIGHT, RIGHT]),
        student("early", n1=[WRONG], n2=[RIGHT, WRONG], n3=[replace(RIGHT, score=9, max_score=9)]),
        student("first", n1=[RIGHT]),
        student("late", n2=[RIGHT, RIGHT]),
        student("absent"),
    ]
    classmates[3].notebooks[0].penalty = 1
    found = class_totals(classmates)
    assert (found.names, found.others, found.max_score) == (["n1", "n2"], ["n3"], 6)
    assert found.scores == {"both": 6, "early": 2, "first": 2, "late": 3}
    assert found.median == 2.5
    assert {5 * band: n for band, n in enumerate(found.histogram) if n} == {30: 2, 50: 1, 95: 1}


def test_totals_with_no_common_notebook_no_points_or_no_work():
    apart = class_totals([student("a", n1=[RIGHT]), student("b", n2=[RIGHT, WRONG])])
    assert (apart.names, apart.max_score, apart.median) == (["n1", "n2"], 6, 2)
    free = class_totals([student("a", n1=[replace(WRONG, max_score=0)])])
    assert (free.median, sum(free.histogram)) == (0, 0)
    assert class_totals([student("absent")]).median is None


@pytest.mark.parametrize(
    ("text", "title"),
    [
        ("## Exercise 1\n\n**Task: the fit.** Do it.", "Exercise 1: the fit"),
        ("## Exercise 1\n\n**Task: one.** A\n\n**Written task.** B", "Exercise 1"),
        ("## Exercise 6\n\n### Tuning\n\n**Task** (extra credit).", "Exercise 6: Tuning"),
        ("### Old\n\n## The `rms`\n\n```python\n# a comment\n```", "The rms"),
        ("## The $\\chi^2$ test\n\n**Task 2: a number.** Do it.", "a number"),
        ("No heading.", ""),
    ],
)
def test_a_tasks_title(text, title):
    answer = new_code_cell(metadata={"nbgrader": {"grade_id": "a", "solution": True}})
    assert task_titles([new_markdown_cell(text), answer]) == {"a": title}


@pytest.mark.slow
def test_a_report_on_students_who_handed_in_different_notebooks(term):
    work = {"a/0": good(), "a/1": good(FIRST), "b/0": poor(), "c/1": good(FIRST)}
    hoggfit("grade", download("w.zip", {f"{path}.ipynb": nb for path, nb in work.items()}))
    report, earned = read("report.html"), totals()
    most = earned["a"] + 2  # a has everything right, and a written answer that awaits its mark
    assert scores()["a"]["comment_ex2"] == (0, "unmarked")
    assert report.startswith(f"Class report Median total {earned['c']:g} / {most:g} ")
    for who in "abc":
        assert f" {who} {earned[who]:g} / {most:g} " in report
    assert "In Warm-up: a line's height line_values" in report


def test_a_class(term, monkeypatch):
    loop = "[(lambda p, q: q + p * m)(*pair) for pair in zip(list(x), [b] * len(x) or [0.0])]"
    odd = solved(WELCOME, {"line_values": ("m * x + b", f"np.array({loop})")})
    work = {"a": odd, "b": odd, "c": poor(), "d": good(), "e": good()}
    work = {f"{who}/hw.ipynb": notebook for who, notebook in work.items()}
    hoggfit("grade", download("w.zip", work))
    report = read("report.html")
    assert re.search(r"Falling behind Those.* c 20% Similar answers", report)
    assert re.search(r"a; b \(1 answer\) The same unusual code in Warm-up.* line_values", report)
    assert re.search(r"Repairs and notes that need nobody .*recognised by its content", report)
    assert (totals()["a"], needs()["a"]) == (5, "")
    bands = re.findall(
        r'title="(\d+ to .*?)"', Path("course/results/report.html").read_text("utf-8")
    )
    assert bands == ["20 to 25%: 1", "95 to 100%: 4"]
    assert not re.search("imilar|unusual", read("feedback/a.html"))

    made, page = [], Feedback.page
    monkeypatch.setattr(Feedback, "page", lambda *args: made.append(args[1].id) or page(*args))
    mark_by_hand("c", WELCOME, "line_values-check", 2, "Fair enough.")
    Path("course/results/feedback/d.html").write_text("damaged")
    hoggfit("course results")
    assert made == ["c", "d"]
    assert "Fair enough." in read("feedback/c.html")

    rows = [("id", "name", "group"), ("a", "S A", "Red"), ("b", "S B", "Red")]
    hoggfit("course", "roster", write_table("r.csv", rows))
    assert "unusual code" not in read("report.html")
    Path("course/results/.made-from.json").write_text("[")
    hoggfit("course results --notebooks 1")
    assert f"Nothing of yours has been graded for {FIRST}" in read("feedback-01/a.html")
    assert WELCOME not in read("feedback-01/a.html")

"""The marking page, in a real browser."""

import copy
import getpass
import json
import re
import shutil
import urllib.error
import urllib.request
from pathlib import Path

import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect

from browser import chromium, serving
from classes import exported, gradebook, marked_once, participant, worksheet
from hoggfit_grading import grade
from hoggfit_grading.authoring.demo import solved
from hoggfit_grading.masters.cells import grade_id
from support import FIRST, cell, hoggfit, mark_by_hand, marking, save, totals

STUDENTS = range(101, 131)
HOSTILE = (
    "<img src=x onerror='window.ran=1'><script>window.ran=1</script> [go](javascript:window.ran=1) "
    r"$\href{javascript:window.ran=1}{x^2}$ ![mine](photo.jpg)"
)
KEYS = {0: "0", 1: "1", 2: "12"}


def earned(student):
    return student % 3


def run_once(cells, master, launcher, extras):
    """These notebooks differ only in their words, which are put back after one of them has run."""
    plain = copy.deepcopy(cells)
    written = next(each for each in plain if grade_id(each) == "comment_ex2")
    words, written.source = written.source, "Words."
    marked = marked_once(plain, master, launcher, {})
    cell(marked.notebook, "comment_ex2").source = words
    return marked


def is_marking(process):
    return process.status() != psutil.STATUS_ZOMBIE and "mark" in process.cmdline()


def kill_server():
    (command,) = (child for child in psutil.Process().children() if is_marking(child))
    for process in (command, *command.children(recursive=True)):
        process.kill()


def on_show(page):
    """The student whose answer is on show. Their words say so, since their name is hidden."""
    expect(page.locator(".work .typeset")).to_contain_text("Synthetic answer")
    return int(re.search(r"Synthetic answer (\d+)", page.locator(".work").inner_text())[1])


def mark(page, how_many):
    for _ in range(how_many):
        for key in (*KEYS[earned(on_show(page))], "Enter"):
            page.keyboard.press(key)


@pytest.mark.slow
def test_thirty_answers_by_keyboard_with_the_server_killed_midway(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(grade, "mark_notebook", run_once)
    notebook = solved(FIRST)
    for student in STUDENTS:
        cell(notebook, "comment_ex2").source = f"Synthetic answer {student}. {HOSTILE}"
        save(tmp_path / "in" / f"synthetic_{student}_9{student}_hw.ipynb", notebook)
        Image.new("RGB", (123, 45)).save(f"in/synthetic_{student}_8{student}_photo.jpg")
    canvas = gradebook("canvas.csv", *((f"Synthetic {s}", s, "", "") for s in STUDENTS))
    (tmp_path / ".CONFIG").mkdir()
    lax = {"ServerApp": {"ip": "127.0.0.2"}, "IdentityProvider": {"token": ""}}
    (tmp_path / ".CONFIG/jupyter_lab_config.json").write_text(json.dumps(lax))

    with chromium() as page:
        hoggfit("course create --notebooks 1")
        hoggfit("grade", "in", "--roster", canvas)
        with serving(tmp_path, "course", "mark") as address:
            port = int(re.search(r":(\d+)/", address)[1])
            listening = [c.laddr for c in psutil.net_connections() if c.status == "LISTEN"]
            assert {ip for ip, number in listening if number == port} == {"127.0.0.1"}
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with pytest.raises(urllib.error.HTTPError, match="403") as refusal:
                direct.open(f"http://127.0.0.1:{port}/marking/overview", b"{}")
            refusal.value.close()

            page.goto(address)
            expect(page.locator("h1")).to_have_text("30 written answers to mark")
            loads = []
            page.on("load", loads.append)
            page.keyboard.press("Enter")
            first = on_show(page)
            expect(page.locator(".work math")).to_be_visible()
            expect(page.locator(".work .photo")).to_have_js_property("naturalWidth", 123)
            expect(page.locator(".work a[href^=javascript], .work script")).to_have_count(0)
            expect(page.locator("h2 .name")).to_be_hidden()
            page.keyboard.type("nc")
            expect(page.locator("h2 .name")).to_contain_text(f"Synthetic {first}")
            page.keyboard.type("Say why, in 12 words.")
            page.keyboard.press("Escape")
            mark(page, 1)
            second = on_show(page)
            page.keyboard.type("r1")
            mark(page, 14)
            expect(page.locator("#saved")).to_have_text("All saved")
            on_show(page)
            kill_server()
            with marking(str(first), FIRST) as (grades, _):
                assert grades["comment_ex2"].manual_score == earned(first)
            mark(page, 1)
            expect(page.locator("#saved")).to_contain_text("1 mark not saved yet")
            assert (loads, page.evaluate("window.ran")) == ([], None)

        page.on("dialog", lambda dialog: dialog.accept())
        page.goto("about:blank")
        with serving(tmp_path, "course", "mark", port=port) as address:
            page.goto(address)
            expect(page.locator("h1")).to_have_text("14 written answers to mark")
            formgrader = address.replace("marking", "formgrader/api/submitted_notebooks/{0}/{0}")
            page.request.get(formgrader.format(FIRST))  # which it must not go on showing
            page.keyboard.press("Enter")
            mark(page, 14)
            expect(page.get_by_text("Every answer has a mark")).to_be_visible()
            expect(page.locator("#saved")).to_have_text("All saved")
            shown = page.request.get(formgrader.format(FIRST)).json()
            with page.context.expect_page() as opened:
                page.get_by_role("link", name="The whole notebook").click()
            points = str(earned(on_show(page)))
            expect(field := opened.value.locator("#comment_ex2")).to_have_value(points)
            page.keyboard.type("p1.5")
            expect(page.locator("#saved")).to_have_text("All saved")
            opened.value.evaluate("dispatchEvent(new Event('focus'))")
            expect(field).to_have_value("1.5")
            page.keyboard.press("Escape")
            page.keyboard.press("Control+z")
            expect(page.locator("output")).to_have_text(f"{points} / 2")
            expect(page.locator("#saved")).to_have_text("All saved")
        assert not page.outside

    expected = {str(student): 24 + earned(student) for student in STUDENTS}
    assert totals() == {row["student"]: row["score"] for row in shown} == expected
    for student in STUDENTS:
        feedback = Path(f"course/results/feedback/{student}.html").read_text("utf-8")
        assert f"{24 + earned(student)} / 26" in feedback
        assert ("Say why, in 12 words." in feedback) == (student in (first, second))
    moodle = worksheet("moodle.csv", *(participant(s + 100, f"Synthetic {s}") for s in STUDENTS))
    for lms, template in (("canvas", canvas), ("moodle", moodle)):
        assert list(map(float, exported(lms, template))) == pytest.approx(
            [total / 26 * 100 for total in expected.values()], abs=0.005
        )


def test_the_rubric_flags_and_appeals_by_mouse(ask, tmp_path):
    Path("in/d").mkdir()
    Path("in/d/hw.pdf").write_bytes(b"%PDF-1.7\n")
    hoggfit("grade in")
    with chromium() as page, serving(tmp_path, "course", "mark") as address:
        page.on("pageerror", lambda error: pytest.fail(str(error)))
        page.goto(address)
        expect(page.get_by_role("link", name="2 flags")).to_be_visible()
        page.get_by_role("link", name="comment_ex2").click()
        page.get_by_role("button", name="The line is a poor fit").click()
        page.get_by_role("button", name="Edit rubric").click()
        page.get_by_label("Points").first.fill("0,5")
        page.get_by_role("button", name="Save the rubric").click()
        expect(page.locator("output")).to_have_text("0.5 / 2")
        page.get_by_role("button", name="Edit rubric").click()
        page.get_by_role("button", name="Remove from 1 mark").click()
        page.get_by_role("button", name="Save the rubric").click()
        expect(page.locator("output")).to_have_text("0 / 2")
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("output")).to_have_text("0.5 / 2")
        page.keyboard.press("Enter")
        page.keyboard.type("p15")
        page.keyboard.press("Escape")
        expect(page.locator("output")).to_have_text("Not marked")
        page.keyboard.type("su")
        page.keyboard.press("Control+z")
        expect(page.locator("output")).to_have_text("0.5 / 2")

        expect(page.locator("#saved")).to_have_text("All saved")
        for student in "ab":
            mark_by_hand(student, FIRST, "comment_ex2", 0.5, "From a colleague.")
        page.keyboard.type("cT")
        expect(page.get_by_text("Marking is paused")).to_be_visible()
        expect(page.locator("#saved")).to_have_text("1 mark refused.")
        page.keyboard.type("hus 10 km")
        page.keyboard.press("Escape")
        expect(page.get_by_text("You typed: Thus 10 km")).to_be_visible()
        expect(page.locator("#comment")).to_have_value("From a colleague.")
        page.locator("#notices .box", has_text="gave it 0.5 of 2").get_by_text("Close").click()
        expect(page.locator("#saved")).to_have_text("All saved")
        page.keyboard.press("n")
        page.get_by_label("Go to a student").fill("C")
        page.keyboard.press("Enter")
        expect(page.locator("article h2")).to_have_text("Answer 3 of 3: c")

        page.locator("#bar").get_by_role("link", name="Flags").click()
        page.get_by_text("Their answer").click()
        expect(page.locator(".work pre").first).to_contain_text("no_such_package")
        for button, left in (("Give this mark", 1), ("Use the automatic 0", 2), ("Give this", 1)):
            page.get_by_label("Points").fill("1")
            page.get_by_role("button", name=button).click()
            expect(page.locator("h1")).to_contain_text(f"{left} flag")
        pdf = page.get_by_role("link", name="hw.pdf").evaluate("link => link.href")
        reply = page.request.get(pdf)
        assert (reply.body(), reply.headers["content-type"]) == (b"%PDF-1.7\n", "application/pdf")
        assert "default-src 'none'" in reply.headers["content-security-policy"]
        stranger = page.context.browser.new_context()
        assert "/login" in stranger.request.get(pdf, max_redirects=0).headers["location"]
        page.get_by_role("link", name="Mark it as").click()
        expect(page.get_by_role("link", name="hw.pdf")).to_be_visible()
        expect(page.locator("output")).to_have_text("0 / 26")
        for box in page.get_by_label("Points for").all():
            box.fill("0,5")
        page.get_by_role("link", name="Flags").click()
        page.get_by_role("link", name="Mark it as").click()
        expect(page.locator("output")).to_have_text("8 / 26")
        expect(page.get_by_text("counts only once you save it")).to_be_visible()
        expect(page.locator("#saved")).to_be_hidden()
        page.get_by_role("button", name="Save the marks").click()
        expect(page.locator("h1")).to_contain_text("0 flags")
        page.get_by_text("Dismissed: 1").click()
        page.get_by_role("link", name="8 points for").click()
        expect(page.locator("output")).to_have_text("8 / 26")
        expect(page.get_by_text("counts only once you save it")).to_be_hidden()
        page.get_by_role("link", name="Flags").click()
        expect(page.get_by_text("Dismissed: 1")).to_be_visible()

        page.get_by_role("link", name="course").click()
        page.get_by_role("link", name="choice_ex2").click()
        for button in ("Give credit", "Undo", "Give credit"):
            page.get_by_role("button", name=button).click()
            expect(page.get_by_text("now for 2 answers")).to_have_count(int(button != "Undo"))

        page.get_by_role("link", name="course").click()
        page.get_by_label("Find a student").fill("B")
        expect(page.locator(".students tbody tr")).to_have_count(1)
        page.get_by_role("link", name="b", exact=True).click()
        part = page.locator(".part", has_text="design_matrix")
        part.locator("summary").click()
        expect(part.locator("pre").first).to_contain_text("def design_matrix")
        part.get_by_label("Points").fill("0,25")
        part.get_by_label("Comment").fill("As we agreed.")
        page.get_by_label("Extra days").fill("2")
        page.get_by_role("button", name="Give the extension").click()
        expect(page.locator("form.draft")).to_have_count(1)  # the mark, which is not lost
        part.get_by_role("button", name="Save").click()
        expect(part.locator("summary")).to_contain_text("0.25 / 1")
        expect(page.get_by_label("Extra days")).to_have_value("2")
        with page.context.expect_page() as opened:
            page.get_by_role("link", name="Their feedback").click()
        expect(opened.value.get_by_text("As we agreed.")).to_be_visible()
        report = page.request.get(address.split("?")[0] + "/results/report.html").text()
        assert report == Path("course/results/report.html").read_text("utf-8")
        assert totals()["b"] == 19.75
    assert totals() == {"a": 20.5, "b": 19.75, "c": 22, "d": 8}


def test_two_markers_keep_apart_and_are_named(ask, tmp_path):
    for student in "def":
        shutil.copytree("in/a", f"more/{student}")
    hoggfit("grade more")
    with chromium() as first, serving(tmp_path, "course", "mark") as address:
        second = first.context.browser.new_page()
        for page, name in ((first, "First"), (second, "Second")):
            page.on("pageerror", lambda error: pytest.fail(str(error)))
            page.add_init_script("performance.now = () => 0")  # no reply is late, on any machine
            page.goto(address)
            expect(page.get_by_label("Marking as")).to_have_value(getpass.getuser())
            page.get_by_label("Marking as").fill(name)
            page.reload()
            with page.expect_response("**/visit"):
                page.get_by_role("link", name="Start marking").click()

        def press(page, keys, then):
            for key in keys.split():
                page.keyboard.press(key)
            expect(page.locator("#saved")).to_have_text("All saved")
            expect(page.locator("main")).to_contain_text(then)

        press(second, "", "Answer 4 of 6")  # halfway along the others
        press(second, "1 Enter", "Answer 5 of 6")
        press(first, "1 Enter", "Answer 2 of 6")
        press(first, "1 Enter", "Answer 3 of 6")
        press(first, "1 Enter", "The rest are with other markers")
        press(second, "2 Enter", "Every answer has a mark")
        press(second, "ArrowLeft ArrowLeft", "Marked by First.")
        press(second, "2", "Marked by Second.")
        press(second, "Control+z", "Marked by First.")
        markers = [entry["marker"] for entry in ask("sheet", cell="comment_ex2")["entries"]]
        assert markers == ["First", "First", "First", "Second", "Second", ""]
        second.get_by_role("link", name="course").click()

        shutil.copytree("course", "theirs")
        mark_by_hand("a", FIRST, "comment_ex2", 0.25)
        with marking("a", FIRST, Path("theirs")) as (grades, _):
            grades["comment_ex2"].manual_score = 1.75
        hoggfit("course import-marks theirs")
        first.get_by_role("link", name="course").click()
        first.get_by_role("link", name="Start marking").click()
        press(first, "", "gave 1.75 of 2 in another copy. Here it has 0.25 of 2")
        press(first, "k", "0 to mark")

        second.get_by_role("link", name="comment_ex2").first.click()
        press(second, "", "Answer ")
        first.keyboard.press("e")
        first.get_by_label("Points").first.fill("0.5")
        first.get_by_role("button", name="Save the rubric").click()
        expect(first.get_by_text("The rubric is saved")).to_be_visible()
        press(second, "ArrowRight", "Marking is paused. The rubric or the points were changed")
        second.keyboard.type("cNot lost.")
        press(second, "Escape", "+0.5")
        expect(second.get_by_text("You typed: Not lost.")).to_be_visible()
    kept = next(e for e in ask("sheet", cell="comment_ex2")["entries"] if e["name"] == "a")
    assert (kept["handPoints"], kept["marker"], kept["doubt"]) == (0.25, "First", "")

"""start.py, with pretended installers. `.ci/try-install` runs it for real."""

import ast
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

FIRST_INSTALL = ["venv", "get uv", "uv pinned", "normal", "imports"]
UV_NO_WHEEL = "error: No solution found ... numpy==2.4.6 has no usable wheels"
PIP_NO_WHEEL = "ERROR: No matching distribution found for numpy==2.4.6"
RETRY = "WARNING: Retrying (Retry(total=0, connect=None)) after connection broken by "


def step_of(words):
    if "-c" in words and "-I" in words:
        return "find" if "find_spec" in words[-1] else "imports"
    if commands := {"venv", "config", "index"} & set(words):
        return commands.pop()
    if words[-1] == ".":
        return "editable" if "-e" in words else "normal"
    assert "--only-binary=:all:" in words
    if words[-1] == "uv":
        return "get uv"
    return f"{'pip' if '-m' in words else 'uv'} {'pinned' if '-c' in words else 'ranges'}"


def load(folder, monkeypatch):
    """`failures` maps a step to what it prints on failing once. `steps()` are the latest run."""
    for name in ("tools/bootstrap.py", "pyproject.toml", "constraints.txt", "hoggfit/_text.py"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    spec = importlib.util.spec_from_file_location("bootstrap", folder / "tools/bootstrap.py")
    spec.loader.exec_module(start := importlib.util.module_from_spec(spec))
    start.failures, start.commands, start.pip_settings, seen = {}, {}, "", []

    def run(command, **_):
        seen.append(step := step_of(words := list(map(str, command))))
        start.commands[step] = words
        if (failure := start.failures.pop(step, None)) is KeyboardInterrupt:
            raise failure
        if step == "venv":
            shutil.rmtree(start.VENV, ignore_errors=True)
            (start.VENV / "Lib/site-packages/numpy").mkdir(parents=True)
        return subprocess.CompletedProcess(words, bool(failure), failure or start.pip_settings)

    def steps(testing=False):
        seen.clear()
        start.set_up(testing)
        return [step for step in seen if step not in ("find", "config")]

    start.steps = steps
    monkeypatch.setattr(subprocess, "run", run)
    return start


@pytest.fixture
def start(tmp_path, monkeypatch):
    return load(tmp_path / "mön cours", monkeypatch)


def test_an_old_python_can_read_it_and_is_told():
    tree = ast.parse((ROOT / "start.py").read_text("ascii"))
    newer = ast.JoinedStr | ast.NamedExpr | ast.AnnAssign | ast.arg
    assert not any(isinstance(node, newer) for node in ast.walk(tree))
    script = "import sys, runpy; sys.version_info = (3, 10); runpy.run_path('start.py')"
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stderr.startswith("hoggfit needs Python 3.11 or later")


def test_it_installs_only_what_has_changed(start):
    assert start.steps() == FIRST_INSTALL
    (start.ROOT / "hoggfit/__pycache__").mkdir()
    for name in ("__pycache__/a.pyc", ".DS_Store"):
        (start.ROOT / "hoggfit" / name).touch()
    assert start.steps() == []
    (start.ROOT / "hoggfit/_text.py").write_text("changed = True")
    assert start.steps() == ["normal", "imports"]
    (start.ROOT / "constraints.txt").write_text("numpy==2.0")
    assert start.steps() == FIRST_INSTALL[1:]


def test_the_tests_get_an_editable_install_which_stays(start):
    start.steps()
    assert start.steps(testing=True) == ["get uv", "uv pinned", "editable", "imports"]
    assert any(word.startswith("pytest") for word in start.commands["uv pinned"])
    (start.ROOT / "hoggfit/_text.py").write_text("changed = True")
    assert start.steps() == start.steps(testing=True) == []


def test_an_editable_install_that_is_not_found_gives_way(start):
    start.failures["find"] = "AttributeError"
    assert start.steps(testing=True)[-3:] == ["editable", "normal", "imports"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda start: start.failures.update(find="AttributeError"),
        lambda start: (start.VENV / "Lib/site-packages/numpy").rmdir(),
        lambda start: start.STAMP.write_text("0a1b" * 16 + "[test]"),
        lambda start: start.STAMP.write_text(start.STAMP.read_text().replace("cours", "old")),
    ],
    ids=["off the path", "a package gone", "an earlier release's", "moved"],
)
def test_a_damaged_install_is_made_afresh(start, damage):
    start.steps()
    damage(start)
    assert start.steps() == FIRST_INSTALL


def test_damage_that_shows_only_in_use_is_repaired_next_time(tmp_path):
    spec = importlib.util.spec_from_file_location("bootstrap", ROOT / "tools/bootstrap.py")
    spec.loader.exec_module(start := importlib.util.module_from_spec(spec))
    (stamp := tmp_path / "stamp").touch()
    (tmp_path / "hoggfit.py").write_text("import a_lost_module")
    command = [sys.executable, "-c", start.RUN, stamp, "lab"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "a_lost_module'). Run this again to repair it." in done.stderr
    assert not stamp.exists()


@pytest.mark.parametrize(
    ("failures", "tried"),
    [
        ({"uv pinned": UV_NO_WHEEL}, ["uv pinned", "uv ranges"]),
        ({"uv pinned": "error: Failed to fetch"}, ["uv pinned", "pip pinned"]),
        ({"get uv": PIP_NO_WHEEL, "pip pinned": PIP_NO_WHEEL}, ["pip pinned", "pip ranges"]),
    ],
)
def test_it_falls_back(start, failures, tried):
    start.failures |= failures
    assert start.steps() == ["venv", "get uv", *tried, "normal", "imports"]


@pytest.mark.parametrize(
    ("step", "printed", "cause"),
    [
        ("pip ranges", PIP_NO_WHEEL, "no wheel"),
        ("pip pinned", f"{RETRY}'NewConnectionError'\n{PIP_NO_WHEEL}", "network"),
        ("index", PIP_NO_WHEEL, "refused a package"),
        ("pip pinned", f"{RETRY}'[SSL: CERTIFICATE_VERIFY_FAILED]'", "certificate"),
        ("pip pinned", "OSError: [Errno 28] No space left on device", "disk is full"),
        ("pip pinned", "[Errno 2] HINT: ... not have Windows Long Path support", "too long"),
        ("venv", "Error: [WinError 5] Access is denied: 'python.exe'", "Stop JupyterLab"),
        ("venv", "not created successfully because ensurepip is not\navailable", "python3-venv"),
        ("imports", "ImportError: DLL load failed", "the cause is above"),
        ("normal", KeyboardInterrupt, "interrupted"),
    ],
)
def test_a_failure_names_its_cause_and_is_retried(start, step, printed, cause):
    start.failures["get uv"] = "no"
    if printed == PIP_NO_WHEEL:
        start.failures |= dict.fromkeys(("pip pinned", "pip ranges"), PIP_NO_WHEEL)
    start.failures[step] = printed
    with pytest.raises(SystemExit, match=cause):
        start.main([])
    start.failures.clear()
    assert start.steps() == FIRST_INSTALL


def test_a_path_too_long_for_windows_is_found_before_any_download(tmp_path, monkeypatch):
    start, mkdir = load(tmp_path / ("a" * 130), monkeypatch), os.mkdir

    def as_on_windows(path, *arguments):
        if len(str(path)) >= 260:
            raise FileNotFoundError(2, "The system cannot find the path specified", path)
        mkdir(path, *arguments)

    monkeypatch.setattr(os, "mkdir", as_on_windows)
    with pytest.raises(SystemExit, match="path is too long"):
        start.main([])
    assert list(start.commands) == ["venv"]


def test_uv_is_given_pips_settings(start):
    start.pip_settings = "\n".join(
        [
            ":env:.index-url='https://mirror.example/simple'",
            "global.index-url='https://outranked.example/simple'",
            r"global.cert='C:\\new certs\\ca.pem'",
            r"install.find-links='\nC:\\new\n/b'",
            "download.no-index='true'",
        ]
    )
    start.steps()
    assert [word for word in start.commands["uv pinned"] if "/" in word or "\\" in word][2:] == [
        "--index-url=https://mirror.example/simple",
        r"--cert=C:\new certs\ca.pem",
        r"--find-links=C:\new",
        "--find-links=/b",
    ]
    assert "--no-index" not in start.commands["uv pinned"]
    start.pip_settings = "global.proxy='http://proxy.example'"
    assert start.steps(testing=True)[0] == "pip pinned"


def test_on_windows_ctrl_c_is_left_to_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    start, before = load(tmp_path, monkeypatch), signal.getsignal(signal.SIGINT)

    def call(command):
        assert Path(command[0]) == tmp_path / ".venv/Scripts/python.exe"
        assert command[-2:] == ["course", "mark"]
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return "killed"
        return 3

    monkeypatch.setattr(subprocess, "call", call)
    try:
        assert start.main(["course", "mark"]) == 3
    finally:
        signal.signal(signal.SIGINT, before)
    assert Path(start.commands["uv pinned"][0]).name == "uv.exe"

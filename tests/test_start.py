"""start.py, with the install made to fail or pretend. `.ci/run` runs it for real."""

import importlib.util
import shutil

import pytest

from support import ROOT


@pytest.fixture
def start(tmp_path, monkeypatch):
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    spec = importlib.util.spec_from_file_location("start", tmp_path / "start.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    module.calls, module.outcomes = [], []

    def call(command, **_):
        module.calls.append(command[2])
        module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        module.PYTHON.touch()
        outcome = module.outcomes.pop(0) if module.outcomes else 0
        if outcome is KeyboardInterrupt:
            raise outcome
        return outcome

    monkeypatch.setattr(module.subprocess, "call", call)
    return module


@pytest.mark.parametrize(("outcome", "why"), [(1, "network"), (KeyboardInterrupt, "interrupted")])
def test_a_failed_install_says_why_and_is_retried(start, outcome, why):
    start.outcomes += [0, outcome]
    with pytest.raises(SystemExit, match=why):
        start.main([])
    start.set_up("")
    assert start.calls == ["venv", "pip", "venv", "pip"]


def test_it_installs_again_only_when_it_must(start):
    for extra in ("", "", "[test]", "[test]", ""):
        start.set_up(extra)
    assert start.calls == ["venv", "pip", "pip"]
    (start.ROOT / "constraints.txt").write_text("numpy==2.0")
    start.set_up("")
    assert start.calls[3:] == ["venv", "pip"]

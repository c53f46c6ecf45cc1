"""A real JupyterLab, started by the real command, in headless Chromium."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support import environment

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


@contextmanager
def chromium(**options):
    """A page that can load only local files and servers. Its `outside` lists other requests."""
    names = (os.environ.get("HOGGFIT_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no browser: install Chromium, or name one in HOGGFIT_BROWSER")
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET.split())
        page = browser.new_page(**{"viewport": {"width": 1200, "height": 900}} | options)
        page.set_default_timeout(90_000)
        page.outside = []

        def refuse(route):
            page.outside.append(route.request.url)
            route.abort()

        page.route(re.compile(r"^https?://(?!localhost|127\.0\.0\.1)"), refuse)
        yield page
        browser.close()


@contextmanager
def serving(folder, *arguments, port=None):
    """Run a `hoggfit` command that serves JupyterLab, and yield the address that it prints."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = port or probe.getsockname()[1]
    own = {
        f"JUPYTER_{kind}_DIR": str(folder / f".{kind}") for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    command = [sys.executable, "-m", "hoggfit", *arguments, "--no-browser", "--port", str(port)]
    log = folder / "server.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            command, cwd=folder, env=environment() | own, stdout=output, stderr=output
        )
    try:
        pattern = r"http://127\.0\.0\.1:\d+/\S*\?token=\w{20,}"
        deadline = time.monotonic() + 120
        while not (found := re.search(pattern, log.read_text(errors="replace"))):
            assert server.poll() is None, log.read_text(errors="replace")
            assert time.monotonic() < deadline
            time.sleep(0.2)
        yield found[0]
    finally:
        server.terminate()
        server.wait(120)


def run_all(page):
    """Wait for the kernel, then choose Run All Cells."""
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")
    page.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
    page.locator(".lm-Menu-itemLabel", has_text=re.compile("^Run All Cells$")).click()

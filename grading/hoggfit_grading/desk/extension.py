"""The Jupyter server extension that serves the marking page, its files and its actions."""

import getpass
import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from urllib.parse import quote

from jupyter_server.base.handlers import APIHandler, JupyterHandler
from jupyter_server.serverapp import ServerApp
from jupyter_server.utils import url_path_join
from tornado import ioloop, web

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course.facts import Facts
from hoggfit_grading.course.folder import Course
from hoggfit_grading.course.gradebook import GradebookError, opened_for_marking
from hoggfit_grading.course.store import Store
from hoggfit_grading.desk import downloads
from hoggfit_grading.desk.actions import ACTIONS, NEEDING_THE_LOCK, Request, perform
from hoggfit_grading.desk.question_view import TEMPLATES

# Stated here, since Windows' registry may call a script plain text.
_CONTENT_TYPES = {".js": "text/javascript", ".css": "text/css"}
_BACKUP_CHECK_MILLISECONDS = 60_000
_FILE_POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# The actions that lock the course take turns in this thread, so that other markers can go on.
_SLOW_ACTIONS = ThreadPoolExecutor(1)


class Page(JupyterHandler):
    """Serve the page's HTML, under a policy that runs only its own scripts and loads no others."""

    @web.authenticated
    def get(self) -> None:
        nonce = secrets.token_hex(16)
        root = Path(self.settings["hoggfit_course"])
        self.set_header(
            "Content-Security-Policy",
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'self'; img-src data:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        )
        key = files.digest(str(root))  # under which the browser keeps unsaved marks
        page = TEMPLATES.get_template("page.html")
        xsrf = self.xsrf_token.decode()
        self.finish(
            page.render(nonce=nonce, xsrf=xsrf, name=root.name, key=key, login=_login_name())
        )


class StaticFiles(web.StaticFileHandler):
    """Serve the page's scripts and style sheet."""

    def get_content_type(self) -> str:
        return _CONTENT_TYPES.get(Path(self.path).suffix, "text/plain") + "; charset=utf-8"

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Cache-Control", "no-cache")


class _CourseHandler(JupyterHandler):
    """A handler that can perform actions on the course."""

    @property
    def course(self) -> Course:
        """The course, with its settings as they now stand."""
        return Course(Path(self.settings["hoggfit_course"]))

    async def perform(self, name: str, request: Request) -> object:
        """Return an action's reply."""
        action = partial(perform, name, self.course, self.settings["hoggfit_store"], request)
        try:
            if name in NEEDING_THE_LOCK:
                return await ioloop.IOLoop.current().run_in_executor(_SLOW_ACTIONS, action)
            return action()
        finally:
            if formgrader_gradebook := self.settings.get("nbgrader_gradebook"):
                formgrader_gradebook.db.expire_all()  # or the formgrader would show stale marks


class Action(_CourseHandler, APIHandler):
    """Perform one of `ACTIONS`. Status 400 reports bad input, and 503 asks the page to retry."""

    @web.authenticated
    async def post(self, name: str) -> None:
        try:
            reply = {"result": await self.perform(name, self.get_json_body() or {})}
        except (InputError, OSError) as error:
            self.set_status(503 if isinstance(error, GradebookError) else 400)
            reply = {"message": str(error)}
        self.finish(json.dumps(reply))


class File(_CourseHandler):
    """Serve one of `DOWNLOADS`, under a policy that lets it run and load nothing."""

    @web.authenticated
    async def get(self, kind: str, address: str) -> None:
        try:
            if kind == "results" and address in downloads.RESULTS:
                await self.perform("results", {})
            with opened_for_marking(self.course, self.settings["hoggfit_store"]) as gradebook:
                file = downloads.DOWNLOADS[kind](gradebook, address)
        except (InputError, OSError) as error:
            self.set_status(400)
            file = downloads.Download("error.txt", str(error).encode(), downloads.TEXT)
        how = "attachment" if file.content_type == downloads.TO_SAVE else "inline"
        self.set_header("Content-Disposition", f"{how}; filename*=utf-8''{quote(file.name)}")
        self.set_header("Content-Type", file.content_type)
        self.set_header("Content-Security-Policy", _FILE_POLICY)
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cache-Control", "no-store")
        self.finish(file.content)


def _login_name() -> str:
    """Return the name of the server's user, or "" if the system has none for them."""
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return ""


def back_up_if_due(root: Path, store: Store) -> None:
    """Back up the marks that were typed last, here or in the formgrader, if a backup is due."""
    # The page reports any fault with its next request.
    with suppress(InputError, OSError), opened_for_marking(Course(root), store):
        pass


def _load_jupyter_server_extension(server: ServerApp) -> None:
    """Add the marking page's routes to the server. Jupyter calls this function by name.

    Whatever the user's own settings, the server listens only on this computer and needs a token.
    """
    server.ip = "127.0.0.1"
    if not (identity := server.identity_provider).token:
        identity.token, identity.token_generated = secrets.token_hex(24), True
    server.web_app.settings["hoggfit_course"] = server.root_dir
    root = Path(server.root_dir)
    server.web_app.settings["hoggfit_store"] = store = Store(Facts(root.name))
    with suppress(InputError, OSError):  # read the course now, so that the first screen is quick
        perform("overview", Course(root), store, {})
    ioloop.PeriodicCallback(lambda: back_up_if_due(root, store), _BACKUP_CHECK_MILLISECONDS).start()
    base = url_path_join(server.base_url, "marking")
    routes = [
        (base, Page),
        (f"{base}/page/(.*)", StaticFiles, {"path": str(Path(__file__).parent / "page")}),
        (f"{base}/({'|'.join(ACTIONS)})", Action),
        (f"{base}/({'|'.join(downloads.DOWNLOADS)})/(.+)", File),
    ]
    server.web_app.add_handlers(".*$", routes)

"""The marking page's addresses, as an extension of the Jupyter server that has the formgrader."""

import json
import secrets
from functools import cache
from pathlib import Path
from typing import Any

from jupyter_server.base.handlers import APIHandler, JupyterHandler
from jupyter_server.utils import url_path_join
from nbgrader.api import Gradebook
from sqlalchemy.exc import OperationalError
from tornado import web

from hoggfit._errors import InputError
from hoggfit_grading import files
from hoggfit_grading.course.folder import Course
from hoggfit_grading.desk.actions import ACTIONS
from hoggfit_grading.desk.sheets import TEMPLATES

# Stated here, since Windows' registry may call a script plain text.
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_gradebook = cache(Gradebook)


class Page(JupyterHandler):
    """The one page. Only its own scripts can run, and it can load nothing from elsewhere."""

    @web.authenticated
    def get(self) -> None:
        nonce, root = secrets.token_hex(16), Path(self.settings["hoggfit_course"])
        self.set_header(
            "Content-Security-Policy",
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'self'; img-src data:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
        )
        key = files.digest(str(root))  # under which the browser keeps unsaved marks
        page, xsrf = TEMPLATES.get_template("page.html"), self.xsrf_token.decode()
        self.finish(page.render(nonce=nonce, xsrf=xsrf, name=root.name, key=key))


class Static(web.StaticFileHandler):
    """Its scripts and style."""

    def get_content_type(self) -> str:
        return _TYPES.get(Path(self.path).suffix, "text/plain") + "; charset=utf-8"

    def set_extra_headers(self, path: str) -> None:
        self.set_header("Cache-Control", "no-cache")


class Action(APIHandler):
    """One of `ACTIONS`. A reply of 503 tells the page to try again."""

    @web.authenticated
    def post(self, name: str) -> None:
        try:
            reply = {"result": self._run(name)}
        except (InputError, OSError) as error:
            self.set_status(400)
            reply = {"message": str(error)}
        except OperationalError as error:
            self.set_status(503)
            reply = {"message": f"The gradebook cannot be written just now ({error.orig})."}
        self.finish(json.dumps(reply))

    def _run(self, name: str) -> Any:
        course = Course(Path(self.settings["hoggfit_course"]))
        gradebook = _gradebook(course.db_url)
        try:
            return ACTIONS[name](course, gradebook, self.get_json_body() or {})
        finally:
            gradebook.db.remove()
            if formgraders := self.settings.get("nbgrader_gradebook"):
                formgraders.db.expire_all()  # or it would show the marks that it read before


def _load_jupyter_server_extension(server: Any) -> None:
    """Whatever the user's own Jupyter settings, marks are for this computer and behind a token."""
    server.ip = "127.0.0.1"
    if not (identity := server.identity_provider).token:
        identity.token, identity.token_generated = secrets.token_hex(24), True
    server.web_app.settings["hoggfit_course"] = server.root_dir
    base = url_path_join(server.base_url, "marking")
    routes = [
        (base, Page),
        (f"{base}/page/(.*)", Static, {"path": str(Path(__file__).parent / "page")}),
        (f"{base}/({'|'.join(ACTIONS)})", Action),
    ]
    server.web_app.add_handlers(".*$", routes)

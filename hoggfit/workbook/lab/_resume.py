"""A server extension for /resume, since the address that Jupyter opens can have no fragment."""

from pathlib import Path

from jupyter_server.base.handlers import JupyterHandler
from jupyter_server.serverapp import ServerApp
from tornado import web

from hoggfit.workbook.lab._place import left_off


class _Resume(JupyterHandler):
    @web.authenticated
    def get(self) -> None:
        folder = Path(self.settings["serverapp"].root_dir)
        self.redirect(self.base_url + (left_off(folder) or "lab"))


def _load_jupyter_server_extension(app: ServerApp) -> None:
    app.web_app.add_handlers(".*$", [(f"{app.base_url}resume", _Resume)])

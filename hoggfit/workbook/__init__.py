"""What a notebook needs in order to teach: checks, hints, widgets, data and a progress table.

They load on first use. They need Matplotlib, which is slow to load, and most commands do not.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from hoggfit.workbook import course_checks  # noqa: F401  (it notes the folder that we begin in)

if TYPE_CHECKING:
    from hoggfit.workbook._teaching import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.isidentifier() and find_spec(f"{__name__}.{name}"):
            return import_module(f"{__name__}.{name}")
        teaching = import_module(f"{__name__}._teaching")
        if name not in ("__all__", *teaching.__all__):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(teaching, name))

    def __dir__() -> list[str]:
        return list({*__getattr__("__all__"), *globals()})

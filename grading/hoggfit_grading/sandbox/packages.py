"""Which packages this grader has, and which every one has: Python's, hoggfit and all it needs."""

import hashlib
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

#: Among what was enough for a run: it lacked no package, so installing one changes nothing.
PACKAGES = "packages"
_CERTAIN = {"hoggfit", "numpy", "scipy", "matplotlib", "mpl_toolkits", *sys.stdlib_module_names}


@cache
def installed() -> str:
    """A digest that changes when a package is installed, upgraded or removed."""
    names: set[str] = set()
    for folder in sys.path:
        with suppress(OSError):
            names.update(n for n in os.listdir(folder) if n.endswith((".dist-info", ".egg-info")))
    return hashlib.sha256(ascii(sorted(names)).encode()).hexdigest()[:16]


def requirements(distribution: str) -> list[Requirement]:
    """What a package depends on, without its extras."""
    try:
        return [
            Requirement(line) for line in requires(distribution) or () if "extra ==" not in line
        ]
    except PackageNotFoundError:
        return []


def not_installed_with_hoggfit(modules: Collection[str]) -> list[str]:
    """Those of these top-level modules that a grader has only if its instructor added them."""
    if not (unsure := set(modules) - _CERTAIN):
        return []
    certain, unread = set[str](), ["hoggfit"]
    while unread:
        if (name := canonicalize_name(unread.pop())) not in certain:
            certain.add(name)
            unread += [r.name for r in requirements(name) if not r.marker or r.marker.evaluate()]
    providers = packages_distributions()
    return sorted(
        m for m in unsure if certain.isdisjoint(map(canonicalize_name, providers.get(m, ())))
    )

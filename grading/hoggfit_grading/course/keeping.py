"""List the versions of a notebook that a student handed in, and choose the one that counts."""

from datetime import datetime
from typing import NamedTuple

from hoggfit._errors import InputError
from hoggfit_grading.course.arrivals import Arrival
from hoggfit_grading.course.facts import Facts, KeptVersion
from hoggfit_grading.course.work import Work


class ListedVersion(NamedTuple):
    """One version, numbered from 1 in the order in which they came.

    `source` is the download that brought it, and `points` are what the checks alone give it.
    """

    number: int
    id: str
    time: datetime | None
    source: str
    points: float
    counts: bool


def _first_arrivals(work: Work) -> list[Arrival]:
    """Return the first arrival of each version, earliest first."""
    first: dict[str, Arrival] = {}
    for arrival in work.arrivals:
        first.setdefault(arrival.version.id, arrival)
    return list(first.values())


def versions(facts: Facts, holder: str, notebook: str) -> list[ListedVersion]:
    """Return the versions of a student's or a team's notebook. There must be at least one."""
    work = Work(facts, holder, notebook)
    counted = work.counted().arrival.version
    return [
        ListedVersion(
            number,
            arrival.version.id,
            arrival.time,
            arrival.hand_in.source,
            work.automatic_points(arrival.version),
            arrival.version == counted,
        )
        for number, arrival in enumerate(_first_arrivals(work), 1)
    ]


def keep(facts: Facts, holder: str, notebook: str, number: int) -> None:
    """Make the version with this number count, even when later ones come.

    Choosing the last version returns to the usual rule, by which a later one replaces it.
    """
    arrivals = _first_arrivals(Work(facts, holder, notebook))
    if not 1 <= number <= len(arrivals):
        raise InputError(f"There is no version {number}: give a number from 1 to {len(arrivals)}.")
    chosen = arrivals[number - 1]

    def counts() -> bool:
        return Work(facts, holder, notebook).counted().arrival.version == chosen.version

    earlier_choices = facts.of_student(facts.kept_versions, holder)
    facts.kept_versions.remove(*(kept for kept in earlier_choices if kept.notebook == notebook))
    if number < len(arrivals):
        among = tuple(arrival.version.id for arrival in arrivals)
        sender, order = chosen.hand_in.sender, facts.next_order()
        facts.kept_versions.put(KeptVersion(sender, notebook, chosen.version.id, order, among))
    elif not counts():  # an older one has come back since, so do as grading this one again would
        facts.hand_ins.put(chosen.hand_in._replace(chosen=facts.next_order()))
    if not counts():
        raise InputError(
            f"Version {number} came after the marks were exported, and has no time of handing in. "
            "It counts once `hoggfit course received` gives it one."
        )

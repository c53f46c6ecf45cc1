"""Times as people and other programs write them. nbgrader keeps them in UTC, with no zone."""

import re
import time
from datetime import UTC, datetime

from hoggfit._errors import InputError

# Hours from UTC. CST, IST and BST are left out, since each names more than one zone.
_ZONES = {"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "HST": -10}
_ZONES |= {"JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_MONTHS = "january february march april may june july august september october november december"


def _own_zones() -> set[str]:
    """This computer's, in short. Windows spells them out, as in "Central Standard Time"."""
    return {re.sub(r"(\w)\w* ?", r"\1", name) if " " in name else name for name in time.tzname}


def in_utc(moment: datetime) -> datetime:
    """As nbgrader keeps it, to the second. With no zone, it is taken to be in this computer's."""
    return moment.astimezone(UTC).replace(tzinfo=None, microsecond=0)


def read_time(text: str) -> datetime:
    """An ISO time, with its zone if it has one. A bare date means the end of that day."""
    clock = text.strip()
    if named := re.fullmatch(r"(.*\d) +([A-Z]{3,4})", clock):
        if named[2] in _ZONES:
            clock = f"{named[1]}{_ZONES[named[2]]:+03}:00"
        elif named[2] in _own_zones():
            clock = named[1]
    try:
        moment = datetime.fromisoformat(f"{clock} 23:59:59" if len(clock) == 10 else clock)
        if not 1971 < moment.year < 3000:
            raise ValueError(moment)
    except ValueError:
        raise InputError(
            f"{text.strip()[:60]!r} is not a time in a zone that is known: write it like "
            "'2027-02-01 17:00', or '2027-02-01 17:00+01:00'."
        ) from None
    return moment


def parse_time(text: str) -> datetime:
    """An ISO time, in UTC."""
    return in_utc(read_time(text))


def worksheet_time(text: str) -> datetime | None:
    """Moodle's "Monday, 1 February 2027, 4:00 PM", in UTC; or None if there is any doubt."""
    words = re.findall(r"[a-z]+", text := text.lower())
    months = [k for k, name in enumerate(_MONTHS.split(), 1) if name in words]
    clock = re.search(r"(\d\d?):(\d\d)(?::\d\d)?\s*([ap]m)?", text)
    numbers = sorted(map(int, re.findall(r"\d+", text.replace(clock[0], "") if clock else "")))
    try:
        if not clock or len(months) != 1 or len(numbers) != 2 or numbers[1] < 2000:
            return parse_time(text.upper()) if clock else None
        hour = int(clock[1]) % 12 + 12 * (clock[3] == "pm") if clock[3] else int(clock[1])
        return in_utc(datetime(numbers[1], months[0], numbers[0], hour, int(clock[2])))
    except ValueError:
        return None

"""Add a class list's people to the roster, and give each sender to whom the list shows they are."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

from hoggfit._errors import InputError
from hoggfit_grading.course import roster
from hoggfit_grading.course.facts import Facts, Student
from hoggfit_grading.course.identity import Directory, match_on_roster
from hoggfit_grading.course.names import same_name, spellings
from hoggfit_grading.intake.class_list import ClassList, Row, normalise_text

_PERMANENT_IDS = ("canvas", "sis")  # an address or a login can change, but not these
_STABLE_IDS = ("email", *_PERMANENT_IDS)  # with only a name to go by, a new one is a new person


def _ids_differ(one: Mapping[str, str], other: Mapping[str, str], kinds: Collection[str]) -> bool:
    shared = (kind for kind in kinds if kind in one and kind in other)
    return any(normalise_text(one[kind]) != normalise_text(other[kind]) for kind in shared)


def _id_is_theirs(kind: str, row: Row, person: Student) -> bool:
    """Return whether a row's id of this kind, which equals one of a person's ids, means them."""
    value = normalise_text(row.keys[kind])
    if kind == "canvas" and person.keys.get(kind) == value:
        return True
    # One list's "id" may be another's login, so with the same name any id will do.
    if any(same_name(row.name, name) for name in person.names):
        return not _ids_differ(row.keys, person.keys, ["canvas"])
    # `nbgrader db student import` gives a person one id, of no particular kind.
    imported = not person.participants and person.keys.keys().isdisjoint(_PERMANENT_IDS)
    own = person.keys.get(kind, person.id if imported and kind in ("sis", "login") else "")
    return normalise_text(own) == value and not _ids_differ(row.keys, person.keys, _PERMANENT_IDS)


def _with_same_id(row: Row, directory: Directory) -> Iterator[str]:
    """Yield the people on the roster who share an id with a row."""
    for kind, value in row.keys.items():
        people = directory.by_id.get(normalise_text(value), ())
        yield from (person.id for person in people if _id_is_theirs(kind, row, person))
    for person in directory.by_id.get(row.participant, ()):
        is_someone_else = _ids_differ(row.keys, person.keys, _PERMANENT_IDS)
        if row.participant in person.participants and not is_someone_else:
            yield person.id


def _identity(row: Row) -> tuple[str, ...]:
    """Return what tells a row's person from the others. A list may have a row twice."""
    return row.name, row.participant, *row.keys.values()


def _recognise(facts: Facts, class_list: ClassList) -> dict[Row, list[str]]:
    """Return the ids of the people that each row is. A name counts only if it is unique."""
    directory = Directory.of(facts)
    found = {row: list(dict.fromkeys(_with_same_id(row, directory))) for row in class_list.rows}
    name_counts = Counter(spellings(name) for name, *_ in set(map(_identity, class_list.rows)))
    taken = {person for people in found.values() for person in people}
    for row, people in found.items():
        named = directory.named(row.name)
        is_unique = len(named) == name_counts[spellings(row.name)] == 1 and named[0].id not in taken
        if is_unique and not people and not _ids_differ(row.keys, named[0].keys, _STABLE_IDS):
            people.append(named[0].id)
    return found


def _updated(person: Student, row: Row, *, rename: bool, has_groups: bool) -> Student:
    """Return a person with what a row says of them."""
    names = {*person.names, row.name}
    if row.name and row.name != person.name and (rename or not person.name):
        person = person._replace(first_name=row.first_name, last_name=row.last_name)
    return person._replace(
        other_names=tuple(sorted(names - {person.name, ""})),
        keys=person.keys | row.keys,
        participants=tuple(dict.fromkeys(filter(None, (*person.participants, row.participant)))),
        group=row.group if has_groups else person.group,
    )


def _new_person(row: Row) -> Student:
    keys = row.keys
    ids = (keys.get("canvas"), row.participant, *map(keys.get, ("sis", "login", "email")), row.name)
    person = Student(next(filter(None, ids), "student"), listed=True)
    return _updated(person, row, rename=True, has_groups=True)


def _add_people(facts: Facts, rows: Collection[Row]) -> dict[Row, str]:
    """Add the people in these rows, and return their ids. Those with work here keep its id."""
    newcomers = {_identity(row): _new_person(row) for row in rows}
    directory = Directory.of(facts, newcomers.values())
    unplaced = {id(person): identity for identity, person in newcomers.items()}
    ids = {}
    for holder in (s for s in facts.students if not s.listed and not s.team):
        for sender in facts.senders.of(holder.id):
            # A group's work has a number of its own, except in Canvas, where it has one member's.
            is_a_group = sender.kind != "canvas" and directory.groups_of(sender)
            people = [] if is_a_group else directory.people_of(sender)
            if len(people) == 1 and id(people[0]) in unplaced:
                facts.students.put(people[0]._replace(id=holder.id, dropped=holder.dropped))
                ids[unplaced.pop(id(people[0]))] = holder.id
                break
    for identity in unplaced.values():
        # A row from blind marking says nothing of who it is, so alone it is not worth keeping.
        if (person := newcomers[identity]).names or person.keys or person.group:
            ids[identity] = roster.add(facts, person).id
    return {row: ids[_identity(row)] for row in rows if _identity(row) in ids}


def _note_namesakes(facts: Facts, listed: set[str], new: set[str]) -> None:
    """Note that a newcomer may be someone who has left the list, with a new address or none."""
    directory = Directory.of(facts)
    for person in filter(None, map(facts.students.get, listed)):
        may_be = person.may_be
        if person.id in new:
            named = directory.named(person.name)
            may_be = tuple(
                o.id for o in named if not _ids_differ(o.keys, person.keys, _PERMANENT_IDS)
            )
        facts.students.put(person._replace(may_be=tuple(o for o in may_be if o not in listed)))


def rematch_senders(facts: Facts) -> None:
    """Give every sender to the person or team that the roster now shows them to be."""
    directory = Directory.of(facts)
    for sender in (sender for sender in facts.senders if not sender.pinned):
        owner = match_on_roster(facts, directory, sender)
        if not owner or owner.id == sender.student:
            continue
        holder = facts.students[sender.student]
        if holder.listed or holder.team or len(facts.senders.of(holder.id)) > 1:
            roster.give_sender(facts, sender, owner.id)
        else:
            roster.merge(facts, holder.id, owner.id)


def knows_anyone(facts: Facts, class_list: ClassList) -> bool:
    """Return whether a list has anybody in common with the course, and so is no other class's."""
    directory = Directory(Facts(), map(_new_person, class_list.rows))
    return any(
        directory.groups_of(sender) or directory.people_of(sender) for sender in facts.senders
    ) or any(_recognise(facts, class_list).values())


def enrol(facts: Facts, class_list: ClassList, *, rename: bool = False) -> dict[Row, str]:
    """Add a list's people to the roster, and return the student id for each row that has one.

    With `rename`, the list's names replace those on the roster.
    """
    has_groups = any(row.group for row in class_list.rows)
    ids = {}
    for row, matches in _recognise(facts, class_list).items():
        known = list(filter(None, map(facts.students.get, matches)))
        if not known:
            continue
        person, *doubles = sorted(known, key=lambda person: not person.name)
        for double in doubles:  # as when blind marking ends
            if not _ids_differ(double.keys, person.keys, _STABLE_IDS):
                roster.merge(facts, double.id, person.id)
        person = _updated(facts.students[person.id], row, rename=rename, has_groups=has_groups)
        ids[row] = facts.students.put(person).id
    new = _add_people(facts, [row for row in class_list.rows if row not in ids])
    ids |= new
    _note_namesakes(facts, set(ids.values()), set(new.values()))
    rematch_senders(facts)
    return {row: ids[row] for row in class_list.rows if facts.students.get(ids.get(row))}


def merge_by_hand(facts: Facts, source: Student, target: Student) -> None:
    """Record the instructor's word on whose work this is. Merging one with itself confirms it."""
    kinds = _PERMANENT_IDS if same_name(source.name, target.name) else _STABLE_IDS
    if _ids_differ(source.keys, target.keys, kinds):
        raise InputError(
            f"The roster has {source.id} {source.name} and {target.id} {target.name} as two "
            "people, so they stay apart. To move work, grade it in a folder named for its student."
        )
    for sender in facts.senders.of(source.id):
        facts.senders.put(sender._replace(pinned=True))
    facts.students.put(target._replace(may_be=()))
    if source.id != target.id:
        roster.merge(facts, source.id, target.id)

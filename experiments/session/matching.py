"""Who plays with whom. A matching follows from the seed, from who is there, and from the matchings before it."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from experiments.errors import InputError
from experiments.session.design import GroupDesign, RoomDesign
from experiments.session.mistakes import Mistake
from experiments.session.streams import Stream

Groups = list[list[str]]  # a member's place in their group is their role


def spare_and_stand_ins(design: RoomDesign, heads: int) -> tuple[int, int]:
    """How many go home and how many programs are added, if this many start. Raises if they cannot."""
    size = design.group_size() if isinstance(design, GroupDesign) else 2
    spare = added = 0
    if isinstance(design, GroupDesign):
        spare = heads % size if design.room.odd == "send-home" else 0
        added = -heads % size if design.room.odd == "stand-in" else 0
    playing = heads - spare + added
    if playing < size:
        raise InputError(f"This task needs at least {size} subjects, and there are {heads}.")
    if isinstance(design, GroupDesign) and design.room.matching == "strangers":
        if (treatments := treatments_apart(design)) > 1:
            playing = max(1, playing // size // treatments) * size
        most = (playing + 1) // 2 if design.room.fixed_roles else playing + playing % 2 - 1
        if design.match_count() > most:
            raise InputError(
                f"{playing} subjects{' of one treatment' * (treatments > 1)} can meet as strangers in {most} "
                f"matches, and the design has {design.match_count()}. "
                'Seat more subjects, play fewer matches, or set room.matching = "random".'
            )
    return spare, added


def treatments_apart(design: GroupDesign) -> int:
    """Into how many parts a room falls whose members never meet."""
    return max(1, len(design.treatment_names())) if design.treatment_unit() == "group" and not design.treatment else 1


def has_own_matching(design: GroupDesign) -> bool:
    return type(design._in_groups()).make_groups is not GroupDesign.make_groups


def own_matching(design: GroupDesign, seed: str, number: int, told: Mapping[str, object]) -> Groups | None:
    order = Stream(seed, "own order", number).shuffled(told)
    groups = design._in_groups().make_groups(number, {s: told[s] for s in order}, Stream(seed, "own matching", number))
    if groups is None:
        return None
    if not isinstance(groups, list | tuple) or not all(isinstance(group, list | tuple) and group for group in groups):
        raise Mistake(f"make_groups must give a list of groups, each a list of subjects, and not {groups!r:.60}.")
    placed: set[str] = set()
    for subject in (subject for group in groups for subject in group):
        if not isinstance(subject, str) or subject not in told:
            raise Mistake(f"make_groups puts {subject!r:.40} into a group. Take the subjects from the keys of `told`.")
        if subject in placed:
            raise Mistake(f"make_groups gives subject {subject} two places in match {number}.")
        placed.add(subject)
    return [list(group) for group in groups]


def matching(
    design: GroupDesign,
    seed: str,
    roster: Sequence[str],
    earlier: Sequence[Groups],
    present: Collection[str],
    programs: Collection[str],
) -> Groups:
    """The next groups. `roster` is everyone who was there for the first match; those in no group sit out."""
    size, rules = design.group_size(), design.room
    order = Stream(seed, "roster").shuffled(roster)
    stream = Stream(seed, "matching", len(earlier))
    if rules.matching == "random":
        played = Counter(subject for groups in earlier for group in groups for subject in group)
        queues = [order[role::size] for role in range(size)] if rules.fixed_roles else [order]
        queues = [[subject for subject in stream.shuffled(queue) if subject in present] for queue in queues]
        places = min(map(len, queues)) if rules.fixed_roles else len(queues[0]) // size * size
        # Programs sit out before people, and people take turns.
        chosen = [stream.shuffled(sorted(q, key=lambda s: (s in programs, played[s]))[:places]) for q in queues]
        return [list(group) for group in zip(*chosen, strict=True)] if rules.fixed_roles else _cut(chosen[0], size)
    if rules.matching == "partners":
        planned = _cut(order, size)
    elif rules.fixed_roles:
        firsts, seconds = order[::2], [*order[1::2], ""][: (len(order) + 1) // 2]
        planned = [[first, seconds[(n + len(earlier)) % len(firsts)]] for n, first in enumerate(firsts)]
        planned = planned if len(earlier) < len(firsts) else []
    else:
        planned = [stream.shuffled(pair) for pair in _round_robin(order, len(earlier))]
    return [group for group in planned if len(group) == size and all(subject in present for subject in group)]


def _cut(subjects: list[str], size: int) -> Groups:
    return [subjects[start : start + size] for start in range(0, len(subjects), size)]


def _round_robin(subjects: list[str], turn: int) -> Groups:
    """The circle method: one stays put while the others move round. Whoever faces "" sits out."""
    fixed, *moving = subjects + [""] * (len(subjects) % 2)
    if turn >= len(moving):
        return []
    circle = [fixed, *moving[turn:], *moving[:turn]]
    return [[circle[n], circle[-1 - n]] for n in range(len(circle) // 2)]

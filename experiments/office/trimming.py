"""Erases what a withdrawn subject's script told other seats without its ever reaching their screens, rows or money.

A script may tell more than it uses, such as a whole form of which the partner sees one field. Only a replay can show
what was used: a part is blanked if everybody else's day comes out the same without it.
"""

import asyncio
import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from experiments.session.journal import Event, Journal
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.task import Task
from experiments.session.values import TAG

Place = tuple[str | int, ...]  # of a part within a value
MOST_TRIES = 200  # each is a replay of the subject's partners


def trimmed(task: Task[Any], events: list[Event], gone: Collection[str]) -> list[Event]:
    """The events as they are, if the task cannot replay them."""
    told = {n for n, event in enumerate(events) if event.kind == "told" and event.subject in gone}
    members = {event.data["key"]: event.data["members"] for event in events if event.kind == "met"}
    everybody = [event.subject for event in events if event.kind == "check_in"]
    # The whole room is replayed for what it was told, since a leaver's stand-in listens without being a member.
    keys = {n: events[n].data["key"] for n in told}
    heard = {n: {*(members[key] if key.startswith("exchange") else everybody)} - {*gone} for n, key in keys.items()}
    if not told or not _replays(task, events, set().union(*heard.values())):
        return events
    # First the same part of all that was told. Then of one value at a time, such as a strategy in one round.
    alone = [{n} for n in sorted(told) if keys[n].startswith("exchange") and len(told) > 1]
    tries = MOST_TRIES
    for chosen in (told, *alone):
        parts = dict.fromkeys(part for n in sorted(chosen) for part in _parts(events[n].data["value"], ()))
        for place, is_text in sorted(parts, key=lambda part: not part[1]):
            if not tries or not (place or chosen is told or _is_message(events[min(chosen)].data["value"])):
                continue
            tries -= 1
            tried = list(events)
            for n in chosen:
                value = _blanked(events[n].data["value"], place, is_text)
                tried[n] = replace(events[n], data=events[n].data | {"value": value})
            if _replays(task, tried, set().union(*(heard[n] for n in chosen))):
                events = tried
    return events


def _is_message(value: Any) -> bool:
    """A lone number or letter is a round's move, which it would take hundreds of replays to confirm."""
    return isinstance(value, str) and len(value) > 1


def _parts(value: Any, place: Place) -> Iterator[tuple[Place, bool]]:
    """Where each plain value lies, and whether it is a text."""
    if isinstance(value, dict) and value.get(TAG) not in ("decimal", "fraction"):
        for key, item in value.items():
            if key != TAG:
                yield from _parts(item, (*place, key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _parts(item, (*place, index))
    elif value not in (None, ""):
        yield place, isinstance(value, str)


def _blanked(value: Any, place: Place, is_text: bool) -> Any:
    if not place:
        return ("" if is_text else None) if ((), is_text) in _parts(value, ()) else value
    if isinstance(value, dict):
        return {key: _blanked(item, place[1:], is_text) if key == place[0] else item for key, item in value.items()}
    if isinstance(value, list):
        return [_blanked(item, place[1:], is_text) if n == place[0] else item for n, item in enumerate(value)]
    return value


def _replays(task: Task[Any], events: list[Event], listeners: Collection[str]) -> bool:
    log = logging.getLogger("typelab")
    was_disabled, log.disabled = log.disabled, True  # a script's warnings were given when it was played
    try:
        with Journal.in_memory(events[0].data) as journal:
            for event in events[1:]:
                if event.subject in listeners or event.kind not in ("shown", "answered", "row"):
                    journal.append(event.kind, event.data, event.subject or None, event.day or None)
            journal.commit()
            runner = Runner(task, Record(journal))
            for check_in in journal.events("check_in"):
                if check_in.subject in listeners:
                    asyncio.run(runner.replay(check_in.subject, check_in.day))
    except Exception:  # whatever a script makes of a blank, it then needs that part
        return False
    finally:
        log.disabled = was_disabled
    return True

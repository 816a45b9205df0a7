"""Erases what a withdrawn subject's script told other seats without its ever reaching their screens, rows or money.

A script may tell more than it uses, such as a whole form of which the partner sees one field. Only a replay can show
what was used: a part is blanked if everybody else's day comes out the same without it.
"""

import asyncio
import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from experiments.session.journal import Event, Journal
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.task import Task
from experiments.session.values import TAG

Place = tuple[str | int, ...]  # of a part within a value
MOST_TRIES = 40  # each is a replay of the subject's partners


def trimmed(task: Task[Any], events: list[Event], gone: Collection[str]) -> list[Event]:
    """The events as they are, if the task cannot replay them."""
    told = [event for event in events if event.kind == "told" and event.subject in gone]
    keys = {event.data["key"] for event in told}
    listeners = {s for e in events if e.kind == "met" and e.data["key"] in keys for s in e.data["members"]} - {*gone}
    if any(key.startswith("everyone") for key in keys):  # a leaver's stand-in listens without being counted
        listeners |= {event.subject for event in events if event.kind == "check_in"} - {*gone}
    # Texts first, and a part at the same place in all that was told: a script does the same in every round.
    parts = dict.fromkeys(part for event in told for part in _parts(event.data["value"], ()))
    if not parts or not _replays(task, events, listeners):
        return events
    for place, is_text in islice(sorted(parts, key=lambda part: not part[1]), MOST_TRIES):
        tried = [
            replace(event, data=event.data | {"value": _blanked(event.data["value"], place, is_text)})
            if event.kind == "told" and event.subject in gone
            else event
            for event in events
        ]
        if _replays(task, tried, listeners):
            events = tried
    return events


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

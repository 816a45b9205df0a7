"""What every task must do: `typelab check` and the tests hold them to it."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from experiments.errors import InputError
from experiments.files import write_text
from experiments.session.audit import Finding, replayed
from experiments.session.design import GroupDesign, RoomDesign, load_design, to_toml
from experiments.session.journal import Journal
from experiments.session.mistakes import explained
from experiments.session.outputs import pages, table_files
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.task import Task, code_only, sources_of
from experiments.session.texts import load_texts
from experiments.station.rehearsal import Gallery
from typelab.cli.wiring.contract.trials import Habit, Stage, Trial
from typelab.cli.wiring.contract.vigil import Vigil

CUTS = 12  # places at which a session is cut off and resumed
SEEDS = 5  # with which a lab's own task is played, since few screens make few answers
# Of each kind of view. typelab's own screens have tests of their own, and hundreds of views that look alike.
DRAWN, DRAWN_OF_OURS = 300, 8


def contract(task: Task[Any], design: Any, scratch: Path) -> Iterator[Finding]:
    """Each treatment is tried by itself, so that no branch depends on how a few seats happen to be assigned."""
    texts, plays = load_texts(task.name, design), True
    for name, own in (texts.treated or {"": texts}).items():
        for place, found in enumerate(_of_one_design(task, own.design, scratch)):
            plays &= found.passed or place > 0
            yield replace(found, text=f"{name}: {found.text}") if name else found
    if plays and (len(texts.treated) > 1 or any(part.models for part in task.parts or [task])):
        from typelab.cli.wiring.contract.session import whole_session

        yield from whole_session(task, texts)


def _of_one_design(task: Task[Any], design: Any, scratch: Path) -> Iterator[Finding]:
    task, own = code_only(task), bool(sources_of(task))
    vigil = Vigil()
    gallery = Gallery(task, design, DRAWN if own else DRAWN_OF_OURS, vigil.beat)
    stage = Stage(task, load_texts(task.name, design), gallery, vigil.beat)
    fewest = heads = design.group_size() if isinstance(design, GroupDesign) else 1 + isinstance(design, RoomDesign)
    if isinstance(design, GroupDesign) and design.room.matching == "strangers":
        fewest = heads = heads * max(2, design.match_count())
    elif isinstance(design, GroupDesign) and own:
        heads *= 2  # so that partners change
    bots = list(task.shares)[:2] if task.parts else list(task.bots)
    task.cast(task.stand_in_bot)

    def finding(claim: str, test: Callable[[], list[str]]) -> Finding:
        try:
            faults = vigil.over(test) if own else test()
        except Exception as error:
            if not (located := explained(error)) and not isinstance(error, InputError):
                raise
            faults = [str(located or error)]
        return Finding(not faults, "\n       ".join([claim, *faults[:3]]))

    for bot in bots:
        trials = [
            Trial(bot, fewest if seed else heads, seed=seed + 1)
            for seed in range(SEEDS if own and bot == bots[0] else 1)
        ]
        if isinstance(design, GroupDesign) and design.room.odd != "send-home":
            trials.append(Trial(bot, heads + 1))
        played = finding(f"The bot {bot} plays, is paid, and its session verifies.", partial(_verify, stage, trials))
        yield played
        if not played.passed and stage.unfinished:
            return  # all that follows would fail for the same cause
    first, half = Trial(bots[0], fewest), stage.asked["1"] // 2
    habits: list[tuple[Habit, ...]] = [("lowest",), ("highest",)]
    habits += [("lowest", "highest"), ("highest", "lowest")] if own and fewest > 1 else []
    extremes = [Trial(bots[0], fewest, each) for each in habits]
    extremes += [Trial(bots[0], fewest, ("either",), seed=seed) for seed in range(SEEDS * own)]
    yield finding("It takes the lowest and the highest answers.", partial(_verify, stage, extremes))
    if stage.timed:
        slow = [Trial(bots[0], fewest, ("slow",)), Trial(bots[0], fewest, ("slow", "plays"))]
        slow += [Trial(bots[0], fewest, ("late",), seed=seed) for seed in range(SEEDS)]
        yield finding("It goes on when the time runs out.", partial(_verify, stage, slow))
    if isinstance(design, RoomDesign):
        silent = [Trial(bots[0], fewest, ("silent",)), *[Trial(bots[0], fewest, ("silent", "plays"))] * own]
        yield finding("It goes on when a program answers for a silent subject.", partial(_verify, stage, silent))
    leavers = [
        Trial(bots[0], heads, tuple("leaves" if seat == leaver else "plays" for seat in range(heads)), stays)
        for leaver in range(min(heads, 6) if own else 1)
        for stays in sorted({0, half} if own else {half})
    ]
    yield finding("It pays a subject who leaves, and any others go on.", partial(_verify, stage, leavers))
    vigil.listens = False  # no line of the script is new from here on
    yield finding(
        "The same seed gives the same tables.",
        lambda: (
            []
            if _outcome(stage, first) == _outcome(stage, first)
            else ["Take chance from seat.random alone, and keep nothing in global variables."]
        ),
    )
    yield finding("It resumes from any point.", partial(_resume, stage, first))
    if own:
        remedy = "For a response time, use seat.how.rt_s, which is None for a bot."
        clocks = [f"{line}: {name}() gives another value on a resume. {remedy}" for line, name in vigil.clocks.items()]
        yield finding("The script reads no clock.", lambda: clocks)
    yield finding("The codebook describes every column.", partial(_codebook, stage, first))
    yield finding("The printed design reads back as the defaults.", partial(_reads_back, task, scratch))
    yield finding("Its screens draw and can be left, and no text overlaps or leaves the page.", gallery.faults)


def _verify(stage: Stage, trials: list[Trial]) -> list[str]:
    for trial in trials:
        with stage.journal(trial) as journal:
            record = stage.play(trial, journal)
            payments = record.payments()
            _ = list(pages(record, payments)), table_files(record, payments)
            if not (replay := asyncio.run(replayed(Runner(stage.task, record, stage.warned)))).passed:
                return [replay.text]
    return []


def _outcome(stage: Stage, trial: Trial, journal: Journal | None = None) -> dict[str, str]:
    with journal or stage.journal(trial) as kept:
        record = stage.play(trial, kept)
        return table_files(record, record.payments())


def _resume(stage: Stage, trial: Trial) -> list[str]:
    with stage.journal(trial) as journal:
        record = stage.play(trial, journal)
        whole, (header, *events) = table_files(record, record.payments()), journal.events()
    for kept in sorted({0, 3, len(events) - 2, *range(6, len(events), len(events) // (CUTS - 3) | 1)}):
        cut = Journal.in_memory(header.data)
        for event in events[:kept]:
            cut.append(event.kind, event.data, event.subject or None, event.day or None)
        cut.commit()
        if _outcome(stage, trial, cut) != whole:
            return [f"Resumed after event {kept + 1}, it ends with other tables. No bot may remember its own answers."]
    return []


def _codebook(stage: Stage, trial: Trial) -> list[str]:
    with stage.journal(trial) as journal:
        bare = [c.name for table in Record(journal).header.tables.values() for c in table if not c.description]
    return [f'It lacks {", ".join(bare)}. Give each a Field(description="...").'] if bare else []


def _reads_back(task: Task[Any], scratch: Path) -> list[str]:
    default = load_design(task.design, None)
    same = load_design(task.design, write_text(scratch / "design.toml", to_toml(default))) == default
    return [] if same else ["Declare the full type of each key, such as tuple[int, ...]."]

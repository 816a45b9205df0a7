"""One replicate of a plan: bots play the real scripts, are paid, and are classified."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from statistics import stdev
from typing import Any

import pandas as pd

from analysis.core.pool import Pool
from analysis.core.sessions import Session
from analysis.study.plan import payout
from analysis.study.plan.score import as_refit, score
from analysis.tasks import analysis_of, planning
from experiments.errors import InputError
from experiments.session.booking import book_bots, new_header
from experiments.session.design import Design, RoomDesign, build_design
from experiments.session.journal import Journal
from experiments.session.players import Looked, Strategy
from experiments.session.record import Record
from experiments.session.runner import Runner
from experiments.session.texts import Texts
from experiments.session.variety import Personal, with_outsiders
from experiments.tasks import find_task

VERDICT = "'s verdict"  # after the name of its model


@dataclass(frozen=True)
class Scenario:
    """All that a worker needs, so that it reads no file of this machine."""

    task: str
    keys: Mapping[str, Any]  # the design and the texts, as a journal's header holds them
    texts: Mapping[str, str]
    population: Mapping[str, float]
    sizes: tuple[int, ...]

    @property
    def design(self) -> Design:
        return build_design(find_task(self.task).design, self.keys, "the plan")

    def types(self, model: str) -> dict[str, str]:
        """Each bot's name in this model."""
        return {
            bot: planning(self.task).type_of(self.design, bot, model.removesuffix(VERDICT)) for bot in self.population
        }

    def shares(self, model: str) -> dict[str, float]:
        shares: dict[str, float] = {}
        for bot, kind in self.types(model).items():
            shares[kind] = shares.get(kind, 0) + self.population[bot] / sum(self.population.values())
        return shares


@dataclass(frozen=True)
class Replicate:
    fits: pd.DataFrame
    estimates: pd.DataFrame
    named: dict[str, bool]


def replicate(scenario: Scenario, job: tuple[int, int]) -> Replicate:
    """Each size has the session that `typelab simulate` gives for this seed.

    Subjects who play alone do not depend on each other, so there the smaller sessions are the start of the largest.
    """
    number, seed = job
    together = isinstance(scenario.design, RoomDesign)
    largest = None if together else play(scenario, max(scenario.sizes), seed)
    fits, estimates, named = [], [], {}
    for size in scenario.sizes:
        session, paid = _first(*largest, size) if largest else play(scenario, size, seed)
        cost = {"payout": float(sum(paid.values())), "subject_pay_sd": float(stdev(paid.values()))}
        try:
            pool = Pool((session,), ())
            refits = planning(scenario.task).refit(pool, scenario.shares(""), seed)
            fixed = {refit.model: refit.named for refit in refits}
            verdicts = analysis_of(scenario.task).verdicts(pool, seed, checked=False)
            verdicts |= {refit.model: refit.verdict for refit in refits if refit.verdict}
            refits[:0] = [
                as_refit(model + VERDICT, own, named=fixed.get(model, False)) for model, own in verdicts.items()
            ]
        except InputError as error:
            raise InputError(f"A simulated study of {size} subjects cannot be analysed. {error}") from None
        for refit in refits:
            types = scenario.types(refit.model)
            truth = {b.subject: types[b.bot] for b in session.header.bookings if b.bot in types}
            scored = score(refit, truth, scenario.shares(refit.model))
            keys: dict[str, Any] = {"subjects": size, "replicate": number, "model": refit.model}
            fits.append(keys | {"seed": seed} | scored.figures | cost)
            estimates.append(scored.estimates.assign(**keys)[[*keys, *scored.estimates.columns]])
            named[refit.model] = refit.named
    return Replicate(pd.DataFrame(fits), pd.concat(estimates), named)


def play(scenario: Scenario, size: int, seed: int) -> tuple[Session, dict[str, Decimal]]:
    """The session, and what each subject is paid."""
    task, design = find_task(scenario.task), scenario.design
    task = replace(task, bots={name: partial(_without_gaze, bot) for name, bot in task.bots.items()})
    bookings = book_bots(task, design.day_count(), size, seed, with_outsiders(scenario.population, task.bots, design))
    header = new_header(task, Texts(task.name, scenario.texts, design), bookings, seed, simulated=True)
    with Journal.in_memory(header.model_dump(mode="json")) as journal:
        record = Record(journal)
        asyncio.run(Runner(task, record).run(None))
        paid = {payment.subject: payout.paid(payment.account, payment.rules) for payment in record.payments()}
        return Session(Path(), record.header, record.closed, journal.count(), record.tables()), paid


def _first(session: Session, paid: dict[str, Decimal], size: int) -> tuple[Session, dict[str, Decimal]]:
    header = session.header.model_copy(update={"bookings": session.header.bookings[:size]})
    kept = {booking.subject: paid[booking.subject] for booking in header.bookings}
    tables = {name: [row for row in rows if row["subject"] in kept] for name, rows in session.tables.items()}
    return replace(session, header=header, tables=tables), kept


def _without_gaze(bot: Callable[[Design], Strategy], design: Design) -> Strategy:
    """The same answers. No refit uses the simulated eye, which takes much of a bot's time."""

    def blind(strategy: Strategy) -> Strategy:
        return lambda view, stream: reply.answer if isinstance(reply := strategy(view, stream), Looked) else reply

    own = bot(design)
    return Personal(lambda traits: blind(own.make(traits))) if isinstance(own, Personal) else blind(own)

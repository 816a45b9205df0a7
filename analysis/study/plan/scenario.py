"""From what a user asks for to the replicates of a plan."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from analysis.core import executor, provenance
from analysis.study.plan.replicate import Scenario, replicate
from analysis.study.plan.summary import Plan
from analysis.tasks import planning
from experiments.errors import InputError
from experiments.session.design import Design, RoomDesign
from experiments.session.matching import spare_and_stand_ins
from experiments.session.texts import load_texts
from experiments.session.variety import OUTSIDER
from experiments.tasks import find_task

MOST_SUBJECTS, MOST_SIZES = 5000, 12


def scenario_of(
    name: str, design: Design, population: Mapping[str, float] | None, sizes: Sequence[int] | None
) -> Scenario:
    task, defaults = find_task(name), planning(name)
    for bot in population or {}:
        task.cast(bot)
        if bot == OUTSIDER:
            raise InputError(f"The bot {bot!r} is no type. Leave it out: a plan adds a few outsiders by itself.")
        if bot == task.stand_in:
            raise InputError(f"The bot {bot!r} only stands in for silent subjects, and is no type. Leave it out.")
    chosen = tuple(sorted(set(defaults.sizes if sizes is None else sizes)))
    least = defaults.least
    if chosen[0] < least or chosen[-1] > MOST_SUBJECTS or len(chosen) > MOST_SIZES:
        raise InputError(
            f"--subjects takes up to {MOST_SIZES} sizes from {least} to {MOST_SUBJECTS:,}. With fewer than {least} "
            f"subjects, the analysis of {name} estimates no types."
        )
    if isinstance(design, RoomDesign):
        for size in chosen:
            spare_and_stand_ins(design, size)
    bots = {bot: weight for bot, weight in (population or task.shares).items() if weight}
    return Scenario(name, design.model_dump(mode="json"), load_texts(name, design).sources, bots, chosen)


def study(scenario: Scenario, count: int, seed: int) -> Plan:
    """A replicate depends neither on how many there are, nor on which other sizes are tried."""
    jobs = [(n, int(np.random.SeedSequence([seed, n]).generate_state(1)[0])) for n in range(1, count + 1)]
    done = executor.spread(partial(replicate, scenario), jobs, "Replicates", work="long")
    fits, estimates = (
        pd.concat(tables).sort_values("subjects", kind="stable", ignore_index=True)
        for tables in ([own.fits for own in done], [own.estimates for own in done])
    )
    total = sum(scenario.population.values())
    return Plan(
        task=scenario.task,
        design=scenario.design,
        population={bot: weight / total for bot, weight in scenario.population.items()},
        shares={model: scenario.shares(model) for model in done[0].named},
        named=done[0].named,
        replicates=fits,
        estimates=estimates,
        provenance=provenance.record([], seed, {"subjects": scenario.sizes, "replicates": count}),
    )

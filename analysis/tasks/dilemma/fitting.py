"""The two models that are fitted to dilemma sessions."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from analysis.core.executor import side_by_side
from analysis.core.pool import Pool
from analysis.models.machines import MAX_TYPES
from analysis.models.machines.automata import Prior
from analysis.models.machines.game import dilemma
from analysis.models.machines.population import Inference, result_of
from analysis.models.machines.posterior import LENGTHS, continued, posteriors
from analysis.models.sfem import DEFAULT_BOOTSTRAP
from analysis.models.sfem.model import fit_histories
from analysis.models.sfem.strategies import chosen_strategies
from analysis.models.shared.histories import SILENT_SOURCES, read_histories
from analysis.report.skeleton import Findings
from analysis.tasks.dilemma.report import report
from experiments.tables.reading import from_frame
from experiments.tasks.dilemma.rules import DilemmaDesign

FIRST_TYPES = 4
DECISIVE = 0.95  # another type is tried while the most so far have this probability


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields the answer from short chains first. Longer chains, more types and the bootstrap follow."""
    designs = pool.designs(DilemmaDesign)
    choices = pool.table("choices", silent=True)
    own = own_choices(choices)
    if own.empty:
        yield Findings(headline="Nobody has made a choice yet, so there is nothing to classify.")
        return
    histories, dropped = read_histories(from_frame(choices, "The sessions"))
    notes = [*pool.warnings(designs), *dropped]
    if any((design.game, design.noise) != (designs[0].game, designs[0].noise) for design in designs):
        notes.append("The payoffs of machines are those of the first session's game.")
    prior, strategies = Prior(), chosen_strategies(None, None)

    def stage(inference: Inference) -> Findings:
        machines, replicates = result_of(inference, inference), DEFAULT_BOOTSTRAP * (not inference.continued)
        sfem = fit_histories(histories, strategies, seed, replicates)
        results = machines, replace(sfem, warnings=(*notes, *sfem.warnings))
        return replace(report(own, machines, sfem), results=results)

    types = range(1, min(FIRST_TYPES, len(histories.subjects)) + 1)
    first = posteriors(histories, prior, types, seed, lengths=LENGTHS[:1])
    inference = Inference(histories, dilemma(designs[0].game, designs[0].noise), prior, first, tuple(notes))
    yield replace(stage(replace(inference, continued=True)), pending="longer chains, more types and the bootstrap")

    settled = side_by_side(lambda posterior: continued(posterior, LENGTHS[1:2]), first)
    inference = replace(inference, posteriors=settled)
    for count in range(FIRST_TYPES + 1, MAX_TYPES + 1):
        if not (inference.wants_more_types and inference.probabilities[-1] > DECISIVE):
            break
        more = posteriors(histories, prior, [count], seed, lengths=LENGTHS[:2])
        inference = replace(inference, posteriors=[*inference.posteriors, *more])
    yield stage(inference)


def own_choices(choices: pd.DataFrame) -> pd.DataFrame:
    return choices[~choices["source"].isin(SILENT_SOURCES)]

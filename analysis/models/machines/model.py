"""`machines`: from a table of choices to a result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.core.answer import Verdict
from analysis.core.results import Result
from analysis.core.verdict.parts import joined
from analysis.models.machines.automata import Prior
from analysis.models.machines.game import Game, dilemma, read_game
from analysis.models.machines.population import Inference, result_of
from analysis.models.machines.posterior import posteriors
from analysis.models.machines.roles import joint_result, split_by_role
from analysis.models.machines.verdict import judge
from analysis.models.shared.designs import design_of
from analysis.models.shared.histories import read_histories
from experiments.tables.table import Table
from experiments.tasks.dilemma.rules import DilemmaDesign, Rules


def fit_table(
    table: Table,
    seed: int,
    *,
    types: Sequence[int],
    states: int,
    alpha: float,
    nu: float,
    starts: int,
    cooperate: str | None,
    game: Path | None,
    roles: str | None,
    design: Path | None,
    verdict: bool,
) -> Result:
    prior, own = Prior(states, alpha, nu), design_of(table, design, "dilemma", DilemmaDesign)
    rules, notes = (own.game, []) if own else (Rules(), [_assumed(game is not None)])
    noise = own.noise if own else 0.0
    if table.has("realised") and (game or not noise):
        notes.append("The machines react to the realised moves, but their payoffs are those of a game without noise.")

    def infer(part: Table, role: str | None) -> Inference:
        stage: Game = dilemma(rules, noise) if game is None else read_game(game, role, rules.continuation)
        histories, dropped = read_histories(part, cooperate, stage.actions, stage.other_actions)
        return Inference(histories, stage, prior, posteriors(histories, prior, types, seed, starts), tuple(dropped))

    def judged(inference: Inference) -> Verdict:
        return judge(inference.histories, [each.fit for each in inference.descriptions], seed)

    if roles is None:
        inference = infer(table, None)
        result = replace(result_of(inference, inference), verdict=judged(inference) if verdict else None)
    else:
        each = {role: infer(part, role) for role, part in split_by_role(table, roles).items()}
        result = replace(
            joint_result(each), verdict=joined({r: judged(own) for r, own in each.items()}) if verdict else None
        )
    return replace(result, warnings=(*notes, *result.warnings))


def _assumed(own_game: bool) -> str:
    what = "a continuation of 0.8" if own_game else "the paper's game (90, 0, 180, 60; continuation 0.8)"
    return f"No --design was given, so the machines' payoffs assume {what}. Nothing else depends on it."

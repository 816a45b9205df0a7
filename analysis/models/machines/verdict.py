"""The verdict on machines: those with one table are one strategy, however often their players slip."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.special import logsumexp

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats
from analysis.core.results import Fit
from analysis.models.shared import strategists
from analysis.models.shared.histories import Histories
from analysis.models.shared.strategists import TREMBLES, Plan
from experiments.tasks.dilemma.model import LIBRARY

MOST_TYPES = 10
NEAR = 0.1  # a machine is named after a strategy from which so few of its members' moves would differ
MIXED = 0.7  # a state whose likeliest action has less than this chance is taken to mix
# What a further type must add to the log-likelihood: about the logarithm of the number of its rivals.
NAMED_COST, UNNAMED_COST = 3.0, 11.0  # a named strategy costs 1 more for each of its states
RIVAL = 3.0  # another strategy describes a type's members about as well, if it loses less log-likelihood than this


def judge(histories: Histories, fits: Iterable[Fit], seed: int, *, checked: bool = True) -> Verdict:
    """The candidates are the named strategies, the small machines, and all that the fits have inferred."""
    library = strategists.library_plans(histories)
    candidates: dict[bytes, tuple[str, Plan]] = {}
    for name, plan in [*library.items(), *_small(histories), *_inferred(histories, fits)]:
        candidates.setdefault(plan[1:].astype(np.float32).tobytes(), (name, plan))
    names, plans = zip(*candidates.values(), strict=True)
    evidence = np.column_stack([_evidence(histories, plan) for plan in plans])
    random = -np.log(len(histories.actions)) * histories.visits.sum(axis=1)
    costs = [NAMED_COST + len(LIBRARY[name].cooperation) if name in library else UNNAMED_COST for name in names]
    chosen = _chosen(evidence, np.array(costs), random)
    named = {name: _evidence(histories, plan) for name, plan in library.items()}
    found, described, doubts = dict[str, Plan](), [], []
    for k in chosen:
        name, members = names[k], evidence[:, chosen].argmax(axis=1) == chosen.index(k)
        if library and name not in library:
            met = histories.visits.T @ members + 1e-9
            apart = {other: np.average(np.abs(plan - plans[k])[:, 0], weights=met) for other, plan in library.items()}
            nearest = min(apart, key=lambda other: round(apart[other], 2))
            name = (
                f"near-{nearest}"
                if apart[nearest] < NEAR and f"near-{nearest}" not in found
                else f"type {len(found) + 1}"
            )
            described.append(f"{name} is {names[k]}")
        found[name] = plans[k]
        rivals = [other for other, own in named.items() if members @ (evidence[:, k] - own) < RIVAL and other != name]
        if rivals and members.any():
            doubts.append(
                f"The moves do not settle the name of the type {name}: it could as well be {', '.join(rivals)}."
            )
    verdict = strategists.judge(histories, found, library, seed, checked=checked)
    own = [f"Of the types that are no named strategy, {'; '.join(described)}."] if described else []
    return replace(verdict, reasons=(*verdict.reasons, *own, *doubts))


def _evidence(histories: Histories, plan: Plan) -> Floats:
    """Each subject's log-likelihood, whatever their error rate."""
    taken = strategists.trembling(plan)[np.arange(len(plan)), histories.action]
    return logsumexp(histories.visits @ np.log(taken), b=TREMBLES.prior(), axis=1)


def _chosen(evidence: Floats, costs: Floats, random: Floats) -> list[int]:
    """Add, drop or exchange one strategy at a time, for as long as the likelihood less the costs rises."""
    subjects = len(evidence)
    # A strategy that only one subject plays is theirs alone: they have it to fall back on, at a price.
    alone = np.maximum((evidence - costs).max(axis=1), random) - np.log(subjects) - 0.5
    alone = alone if subjects >= 8 else np.full(subjects, -np.inf)
    top = np.maximum(evidence.max(axis=1), alone)
    likelihood, fallback = np.exp((evidence - top[:, None]).clip(min=-600)), np.exp(alone - top)

    def scores(kept: list[int]) -> Floats:
        """Of these together with each candidate, by a few steps of EM on the shares."""
        own = np.concatenate(
            [np.broadcast_to(likelihood[:, kept], (len(costs), subjects, len(kept))), likelihood.T[..., None]], axis=2
        )
        shares = np.full((len(costs), len(kept) + 1, 1), 1 / (len(kept) + 1))
        for _ in range(6):
            total = own @ shares + fallback[:, None]
            shares = shares * (own.transpose(0, 2, 1) @ (1 / total)) + 1e-12
            shares /= shares.sum(axis=1, keepdims=True)
        return np.log((own @ shares)[..., 0] + fallback).sum(axis=1) - costs[kept].sum() - costs

    chosen: list[int] = []
    best = -np.inf
    while True:
        fewer = [[k for k in chosen if k != dropped] for dropped in chosen]
        trials = [chosen] * (len(chosen) < MOST_TYPES) + fewer + [kept[1:] for kept in fewer if kept]
        values = np.array([scores(kept) for kept in trials])
        trial, added = np.unravel_index(values.argmax(), values.shape)
        if values.max() <= best + 1e-6:
            return sorted(chosen, key=lambda k: (-(evidence[:, chosen].argmax(axis=1) == chosen.index(k)).sum(), k))
        chosen, best = sorted({*trials[trial], int(added)}), values.max()


def _small(histories: Histories) -> Iterator[tuple[str, Plan]]:
    """One action throughout; and in the dilemma, every first move with every answer to the last round."""
    actions = np.eye(len(histories.actions))
    for code, action in enumerate(histories.actions):
        yield f"always {action}", actions[np.full(len(histories.parent), code)]
    last = np.where(histories.parent > 0, histories.outcome[histories.parent] + 1, 0)
    for moves in product((0, 1), repeat=5) if histories.is_dilemma else ():
        first, *answers = (histories.actions[move] for move in moves)
        yield f"{first} at first, and then {' '.join(answers)} after cc cd dc dd", actions[np.array(moves)[last]]


def _inferred(histories: Histories, fits: Iterable[Fit]) -> Iterator[tuple[str, Plan]]:
    for fit in fits:
        for kind in (kind for kind in fit.types if kind.details["n_assigned"]):
            cluster: Mapping[str, list[dict[str, float]]] = kind.details["clusters"][0]
            table = np.array([[(to or 1) - 1 for to in row.values()] for row in cluster["transitions"]])
            chances = np.array([list(row.values()) for row in cluster["actions"]])
            states = histories.states(table[None])[0]
            pure = np.eye(chances.shape[1])[chances.argmax(axis=1)]
            for name, each in (
                ("", pure),
                (", mixing", np.where(chances.max(axis=1, keepdims=True) < MIXED, chances, pure)),
            ):
                yield f"machine {fit.types.index(kind) + 1} of {fit.name}{name}", each[states]

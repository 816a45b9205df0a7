"""From a posterior to a fit: each type's clusters, its likeliest machine and its nearest named strategy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.mixture.component import Floats
from analysis.core.results import Fit, Type
from analysis.models.machines.automata import Draws, Prior
from analysis.models.machines.clusters import DONT_CARE, Cluster, clusters_of
from analysis.models.machines.payoffs import Machine
from analysis.models.machines.posterior import Posterior
from analysis.models.shared.histories import Histories
from experiments.tasks.dilemma.model import LIBRARY

NAMING_AGREEMENT = 0.8
NAMING_DRAWS = 100
AS_NEAR = 0.005  # of strategies that are about as near, the library lists the commoner first


@dataclass(frozen=True)
class Description:
    fit: Fit
    machines: tuple[Machine, ...]  # each type's likeliest


def describe(histories: Histories, prior: Prior, posterior: Posterior, probability: float) -> Description:
    draws, types = posterior.draws, range(posterior.types)
    clusters = [clusters_of(draws.tables[:, k], draws.sizes[:, k]) for k in types]
    nearest = [
        _nearest(histories, posterior, k) if histories.is_dilemma and posterior.assigned[k] else {} for k in types
    ]
    names = _names(nearest)
    weights = prior.alpha + posterior.membership.sum(axis=0)
    kinds = []
    for k in types:
        low, high = np.quantile(draws.shares[:, k], [0.025, 0.975])
        states = np.bincount(draws.sizes[:, k] - 1, minlength=prior.states) / len(draws.sizes)
        details = {
            "share_sd": float(draws.shares[:, k].std()),
            "share_low": float(low),
            "share_high": float(high),
            "n_assigned": posterior.assigned[k],
            **nearest[k],
            "states": dict(enumerate(states.tolist(), start=1)),
            "clusters": [_cluster_details(histories, draws, k, cluster) for cluster in clusters[k]],
        }
        parameters = _parameters(histories, draws, k, clusters[k][0])
        kinds.append(
            Type(name=names[k], share=float(weights[k] / weights.sum()), parameters=parameters, details=details)
        )
    fit = Fit(
        name=posterior.name,
        log_likelihood=float(draws.log_likelihood.max()),
        log_evidence=posterior.evidence.log_value,
        types=tuple(kinds),
        membership=pd.DataFrame(posterior.membership, pd.Index(histories.subjects, name="subject"), names),
        criteria={"probability": probability, "log_evidence_error": posterior.evidence.error},
        diagnostics=posterior.diagnostics,
        draws=_exported(histories, posterior),
    )
    return Description(fit, tuple(_likeliest(draws, k, clusters[k][0]) for k in types))


def _exported(histories: Histories, posterior: Posterior) -> dict[str, Floats]:
    """Only the first state means the same in every table, so the later states' action probabilities are left out."""
    draws = posterior.draws
    values = {"share": draws.shares, "states": draws.sizes.astype(float)}
    values |= {f"first_move_{action}": draws.chances[:, :, 0, n] for n, action in enumerate(histories.actions[:-1])}
    return {name: own.reshape(posterior.diagnostics["chains"], -1, posterior.types) for name, own in values.items()}


def _chances(draws: Draws, k: int, cluster: Cluster) -> Floats:
    return draws.chances[cluster.draws, k, : len(cluster.pattern)]


def _likeliest(draws: Draws, k: int, cluster: Cluster) -> Machine:
    """The cluster's commonest table, with the mean action probabilities given that table."""
    own = draws.tables[cluster.draws, k, : len(cluster.pattern)]
    tables, which, counts = np.unique(own, axis=0, return_inverse=True, return_counts=True)
    return Machine(tables[counts.argmax()], _chances(draws, k, cluster)[which == counts.argmax()].mean(axis=0))


def _parameters(histories: Histories, draws: Draws, k: int, cluster: Cluster) -> pd.DataFrame:
    """The number of states, and the action probabilities given the likeliest cluster. The last action's is implied."""
    chances = _chances(draws, k, cluster)
    values = {"states": draws.sizes[:, k].astype(float)}
    for state, (code, action) in product(range(len(cluster.pattern)), enumerate(histories.actions[:-1])):
        values[f"p_{action}_{state + 1}"] = chances[:, state, code]
    rows = {name: [own.mean(), own.std(), *np.quantile(own, [0.025, 0.975])] for name, own in values.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "sd", "low", "high"])


def _cluster_details(histories: Histories, draws: Draws, k: int, cluster: Cluster) -> dict[str, Any]:
    """States are numbered from 1, and a don't care is None."""
    joint = "" if histories.is_dilemma else ","
    outcomes = [joint.join(pair) for pair in product(histories.actions, histories.other_actions)]
    return {
        "probability": cluster.probability,
        "transitions": [
            {name: None if to == DONT_CARE else to + 1 for name, to in zip(outcomes, row, strict=True)}
            for row in cluster.pattern.tolist()
        ],
        "actions": [
            dict(zip(histories.actions, row, strict=True)) for row in _chances(draws, k, cluster).mean(0).tolist()
        ],
    }


def _nearest(histories: Histories, posterior: Posterior, k: int) -> dict[str, Any]:
    """The strategy that most often moves as the type's machine would, after the histories that its members met."""
    draws = posterior.draws
    some = np.linspace(0, len(draws.tables) - 1, NAMING_DRAWS).astype(int)
    states = histories.states(draws.tables[some, k])
    cooperation = np.take_along_axis(draws.chances[some, k, :, 0], states, axis=1).mean(axis=0)
    met = histories.visits.T @ posterior.membership[:, k]
    agreement = {
        name: 1 - float(np.average(np.abs(cooperation - histories.cooperation(strategy)), weights=met))
        for name, strategy in LIBRARY.items()
    }
    as_near = [name for name, share in agreement.items() if share >= max(agreement.values()) - AS_NEAR]
    return {"nearest": as_near[0], "agreement": agreement[as_near[0]], "as_near": as_near[1:]}


def _names(nearest: Sequence[dict[str, Any]]) -> list[str]:
    names, used = [], Counter[str]()
    for k, near in enumerate(nearest):
        name = near["nearest"] if near and near["agreement"] >= NAMING_AGREEMENT else f"type {k + 1}"
        used[name] += 1
        names.append(name if used[name] == 1 else f"{name} ({used[name]})")
    return names

"""Puts subjects into types: estimated ones, chosen by marginal likelihood, or the three published ones."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.executor import side_by_side
from analysis.core.mixture.component import Floats
from analysis.core.mixture.criteria import average_normalised_entropy
from analysis.core.mixture.hierarchy import posterior_of
from analysis.core.results import Fit, Type
from analysis.models.decision_rules import naming
from analysis.models.decision_rules.panel import Panel
from analysis.models.decision_rules.prior import Prior, make_target
from analysis.models.decision_rules.sampler import Sampler
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

log = logging.getLogger("typelab")

CONTENDER = 2.0  # a model within this much log evidence of the best is sampled until it converges
MOST_ATTEMPTS = 4


@dataclass(frozen=True, eq=False)
class Typing:
    """A fit, with its types as rules that can be played."""

    fit: Fit
    rules: tuple[model.Rule, ...]
    order: int = 3
    coefficient_draws: Floats | None = None  # (draws, types, coefficients)
    sampler: Sampler | None = None

    @property
    def names(self) -> list[str]:
        return [kind.name for kind in self.fit.types]

    @property
    def assigned(self) -> np.ndarray:
        return self.fit.membership.to_numpy().argmax(axis=1)

    @property
    def log_evidence(self) -> float:
        assert self.fit.log_evidence is not None
        return self.fit.log_evidence


def best_of(typings: Sequence[Typing]) -> Typing:
    return typings[0] if len(typings) == 1 else max(typings, key=lambda typing: typing.log_evidence)


def published_typing(panel: Panel, rules: Rules) -> Typing:
    """Bayes's rule with Table 2's rules and shares taken as known."""
    played = tuple(model.published_rule(rules, name) for name in model.PUBLISHED)
    shares = np.array([share for _, _, share in model.PUBLISHED.values()])
    shares /= shares.sum()  # the printed ones add to 1.01
    membership, log_likelihood = posterior_of(np.column_stack([panel.log_likelihood(rule) for rule in played]), shares)
    types = []
    for k, name in enumerate(model.PUBLISHED):
        table = pd.DataFrame({"estimate": model.published_parameters(rules, name)}, index=parameter_names(3))
        table = table.assign(sd=np.nan, low=np.nan, high=np.nan)
        types.append(
            Type(name=name, share=shares[k], parameters=table, details=_details(rules, played[k], membership, k))
        )
    fit = Fit(
        name="published",
        log_likelihood=log_likelihood,
        types=tuple(types),
        membership=_membership(panel, membership, list(model.PUBLISHED)),
        diagnostics={"estimated": False, "ane": average_normalised_entropy(membership)},
    )
    return Typing(fit, played)


def estimate(
    panel: Panel,
    rules: Rules,
    models: Sequence[tuple[int, int]],
    prior: Prior,
    seed: int,
    *,
    attempts: int,
    starts: int | None = None,
    hurried: bool = False,
    label: str = "",
    done: dict[tuple[int, int], Typing] | None = None,
) -> list[Typing]:
    """Sample each (types, order). Each gets `attempts` runs to converge, and the contenders get more.

    `done` keeps the chains, so that a later call with more attempts goes on from them.
    """
    done = {} if done is None else done

    def sample(runs: int, key: tuple[int, int]) -> Typing:
        types, order = key
        sampler = done[key].sampler if key in done else None
        if sampler and (sampler.attempts >= runs or sampler.posterior.converged):
            return done[key]
        if not sampler or runs > attempts:
            log.info("Sampling %s%s%s ...", fit_name(types, order), label, " for longer" * (runs > attempts))
        if not sampler:
            target, rng = make_target(panel, order, prior.scaled(rules.scale)), np.random.default_rng([seed, *key])
            sampler = Sampler(target, types, rng, starts, hurried=hurried)
        sampler.run(runs)
        done[key] = _typing(sampler, panel, rules, order, np.random.default_rng([seed, *key, 1]))
        return done[key]

    largest_first = sorted(set(models), reverse=True)
    typings = dict(zip(largest_first, side_by_side(partial(sample, attempts), largest_first), strict=True))
    if attempts > 1:
        top = best_of(list(typings.values())).log_evidence
        contenders = [
            key
            for key, typing in typings.items()
            if not typing.fit.diagnostics["converged"] and typing.log_evidence > top - CONTENDER
        ]
        typings |= zip(contenders, side_by_side(partial(sample, MOST_ATTEMPTS), contenders), strict=True)
    return [typings[key] for key in dict.fromkeys(models)]


def fit_name(types: int, order: int) -> str:
    return f"K={types}" if order == 3 else f"K={types}, P={order}"


def parameter_names(order: int) -> list[str]:
    """pi_0 to pi_5 are those of Table 2."""
    return [*(f"pi_{n}" for n in range(model.basis(0, 0, order).shape[-1])), "sigma"]


def _typing(sampler: Sampler, panel: Panel, rules: Rules, order: int, rng: np.random.Generator) -> Typing:
    posterior = sampler.posterior
    draws = posterior.parameters.reshape(-1, *posterior.parameters.shape[2:])
    count, membership = draws.shape[1], posterior.membership
    # A rule is played at the median sigma: under its prior the mean need not exist.
    played = tuple(
        model.polynomial_rule(rules, draws[:, k, :-2].mean(axis=0), float(np.median(draws[:, k, -2])), order)
        for k in range(count)
    )
    names = naming.distinct(
        [naming.earned_name(rules, panel, membership[:, k], draws[:, k, :-2], played[k], order) for k in range(count)]
    )
    types = []
    for k, name in enumerate(names):
        own, share = draws[:, k, :-1], draws[:, k, -1]
        low, high = np.quantile(own, [0.025, 0.975], axis=0)
        table = pd.DataFrame(
            {"estimate": own.mean(axis=0), "sd": own.std(axis=0), "low": low, "high": high},
            index=parameter_names(order),
        )
        details = {
            "share_sd": share.std(),
            "sigma_median": played[k].sigma,
            **_details(rules, played[k], membership, k),
        }
        types.append(Type(name=name, share=float(share.mean()), parameters=table, details=details))
    evidence = posterior.evidence(rng)
    fit = Fit(
        name=fit_name(count, order),
        log_likelihood=float(posterior.log_likelihood.max()),
        log_evidence=evidence.log_value,
        criteria={"log_evidence_error": evidence.error, "laplace_metropolis": posterior.laplace_metropolis()},
        types=tuple(types),
        membership=_membership(panel, membership, names),
        draws={name: posterior.parameters[..., n] for n, name in enumerate([*parameter_names(order), "share"])},
        diagnostics={
            "converged": posterior.converged,
            "r_hat_max": posterior.r_hat_max,
            "ess_min": posterior.ess_min,
            "chains": posterior.states.shape[0],
            "draws": posterior.states.shape[1],
            "restarts": posterior.restarts,
            "order": order,
            "ane": average_normalised_entropy(membership),
        },
    )
    return Typing(fit, played, order, draws[::6, :, :-2], sampler)


def _details(rules: Rules, rule: model.Rule, membership: Floats, k: int) -> dict[str, float]:
    return {
        "n_assigned": int((membership.argmax(axis=1) == k).sum()),
        "expected_points": naming.expected_points(rules, rule),
    }


def _membership(panel: Panel, probabilities: Floats, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame(probabilities, index=pd.Index(panel.subjects, name="subject"), columns=names)

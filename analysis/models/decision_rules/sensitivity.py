"""The lower panels of Table 1: the models' evidence again, under each of three other priors."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from analysis.core.evidence import Evidence, reweighted
from analysis.core.executor import side_by_side
from analysis.core.results import Result
from analysis.models.decision_rules.classify import Typing, best_of
from analysis.models.decision_rules.kernels import log_prior
from analysis.models.decision_rules.panel import Panel
from analysis.models.decision_rules.prior import Prior, alternatives, make_target
from experiments.tasks.investment.rules import Rules

log = logging.getLogger("typelab")


def sensitivity_table(panel: Panel, rules: Rules, typings: Sequence[Typing], prior: str, seed: int) -> pd.DataFrame:
    log.info("Trying other priors ...")
    priors = alternatives(prior)
    cases = list(product(priors, typings))
    found = side_by_side(lambda case: evidence_under(priors[case[0]].scaled(rules.scale), panel, case[1], seed), cases)
    table = pd.DataFrame(
        {"fit": typing.fit.name, "log_evidence": own.log_value, "error": own.error, "r_hat_max": r_hat, "prior": name}
        for (name, typing), (own, r_hat) in zip(cases, found, strict=True)
    )
    table["selected"] = table.index.isin(table.groupby("prior")["log_evidence"].idxmax())
    return pd.concat([evidence_table(typings).assign(prior="as fitted"), table], ignore_index=True)


def evidence_under(prior: Prior, panel: Panel, typing: Typing, seed: int) -> tuple[Evidence, float]:
    """With the R-hat of its chains. Those of the fit serve, if their weights under this prior are even enough.

    Another prior on the noise always gets chains of its own: its mass may lie where the fit's never went.
    """
    assert typing.sampler is not None
    target, posterior = make_target(panel, typing.order, prior), typing.sampler.posterior
    if target.noise_scale == posterior.target.noise_scale:
        fitted = Evidence(typing.log_evidence, typing.fit.criteria["log_evidence_error"])
        ratios = log_prior(target, posterior.states) - log_prior(posterior.target, posterior.states)
        if evidence := reweighted(fitted, ratios):
            return evidence, posterior.r_hat_max
    rng = np.random.default_rng([seed, len(typing.rules), typing.order, 2])
    posterior = typing.sampler.under(target, rng)
    return posterior.evidence(rng), posterior.r_hat_max


def with_sensitivity(result: Result, table: pd.DataFrame) -> Result:
    winners = table[table["selected"] & (table["fit"] != result.selected)]
    changes = tuple(
        f"The choice of model depends on the prior: with {prior}, {fit} is ahead."
        for prior, fit in zip(winners["prior"], winners["fit"], strict=True)
    )
    return replace(result, checks={**result.checks, "prior_sensitivity": table}, warnings=result.warnings + changes)


def evidence_table(typings: Sequence[Typing]) -> pd.DataFrame:
    best = best_of(typings)
    return pd.DataFrame(
        {
            "fit": typing.fit.name,
            "log_evidence": typing.log_evidence,
            "error": typing.fit.criteria["log_evidence_error"],
            "r_hat_max": typing.fit.diagnostics["r_hat_max"],
            "selected": typing is best,
        }
        for typing in typings
    )

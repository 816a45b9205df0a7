"""Who becomes which of the verdict's types: their shares as a multinomial logit of the subjects' covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr, softmax

from analysis.core.answer import Verdict
from analysis.core.display.blocks import p_is
from analysis.core.mixture.component import Floats
from analysis.core.mixture.request import Covariates

PRIOR_SD = 2.5  # of a standardised covariate's coefficient, which keeps it finite where a group lacks a type
DRAWS = 400


def with_covariates(verdict: Verdict, covariates: Covariates | None, seed: int) -> Verdict:
    """Each subject counts with their likelihood under each type, not with a label (Bakk and Kuha 2018).

    So the coefficients and the subjects' probabilities are estimated together, and misclassification shrinks neither.
    """
    if covariates is None:
        return verdict
    present = np.flatnonzero(verdict.counts > 0)
    if len(present) < 2:
        return replace(
            verdict, reasons=(*verdict.reasons, "Without distinct types, the covariates have no shares to explain.")
        )
    present = present[np.argsort(-verdict.counts.to_numpy()[present], kind="stable")]
    membership, explained = verdict.membership.to_numpy().copy(), ~verdict.membership.index.isin(verdict.unexplained)
    own = membership[:, present].clip(min=1e-12)
    centre, spread = covariates.values.mean(axis=0), covariates.values.std(axis=0)
    x = np.column_stack([np.ones(len(own)), (covariates.values - centre) / spread])
    logs = np.log(own / own[explained].mean(axis=0))
    estimate, covariance = _logit(x[explained], logs[explained])

    draws = np.random.default_rng([seed, 9]).multivariate_normal(estimate.ravel(), covariance, DRAWS, method="cholesky")
    priors = softmax(_odds(x, draws.reshape(DRAWS, *estimate.shape)), axis=2).mean(axis=0)
    membership[:, present] = softmax(np.log(priors) + logs, axis=1) * own.sum(axis=1, keepdims=True)

    units = np.diag(np.append(1, 1 / spread))
    units[0, 1:] = -centre / spread
    change = np.kron(np.eye(len(estimate)), units)
    values, sd = change @ estimate.ravel(), np.sqrt(np.diag(change @ covariance @ change.T))
    base, *others = verdict.membership.columns[present]
    table = pd.MultiIndex.from_product([others, ["constant", *covariates.names]], names=["type", "covariate"]).to_frame(
        index=False
    )
    table = table.assign(against=base, log_odds=values, sd=sd, p=2 * ndtr(-np.abs(values / sd)))
    clear = table[(table["covariate"] != "constant") & (table["p"] < 0.05)]
    effects = [
        f"{row['covariate']} {'raises' if row['log_odds'] > 0 else 'lowers'} the odds of {row['type']} against {base} "
        f"({p_is(row['p'])})"
        for row in clear.to_dict("records")
    ]
    reason = f"Of the covariates, {'; '.join(effects)}." if effects else "No covariate predicts a type at the 5% level."
    updated = pd.DataFrame(membership, verdict.membership.index, verdict.membership.columns)
    return replace(verdict, membership=updated, covariates=table, reasons=(*verdict.reasons, reason))


def _odds(x: Floats, coefficients: Floats) -> Floats:
    """The first type is the base."""
    odds = x @ np.swapaxes(coefficients, -1, -2)
    return np.concatenate([np.zeros_like(odds[..., :1]), odds], axis=-1)


def _logit(x: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """The posterior mode, types by covariates, and the inverse of the observed information."""
    from scipy.optimize import minimize

    shape = logs.shape[1] - 1, x.shape[1]
    ridge = np.tile(np.append(0.01, np.full(shape[1] - 1, PRIOR_SD**-2)), shape[0])

    def loss(point: Floats) -> tuple[float, Floats]:
        odds = _odds(x, point.reshape(shape))
        slope = (softmax(odds + logs, axis=1) - softmax(odds, axis=1))[:, 1:].T @ x
        height = (logsumexp(odds + logs, axis=1) - logsumexp(odds, axis=1)).sum()
        return float(ridge @ point**2 / 2 - height), ridge * point - slope.ravel()

    def information(chances: Floats) -> Floats:
        within = np.einsum("ij,jk->ijk", chances, np.eye(shape[0])) - np.einsum("ij,ik->ijk", chances, chances)
        return np.einsum("ijk,ia,ib->jakb", within, x, x, optimize=True).reshape(len(ridge), -1)

    found = minimize(loss, np.zeros(len(ridge)), jac=True, method="BFGS").x.reshape(shape)
    odds = _odds(x, found)
    values, axes = np.linalg.eigh(
        information(softmax(odds, axis=1)[:, 1:]) - information(softmax(odds + logs, axis=1)[:, 1:])
    )
    return found, np.linalg.inv((axes * values.clip(min=0)) @ axes.T + np.diag(ridge))

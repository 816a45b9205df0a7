"""Standard errors for learning rules, whose estimates often lie on a bound."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.models.learning.likelihoods import Rule
from experiments.tasks.bandit.model import Flags, Floats

STEP = 1e-6
ON_A_BOUND = "is on a bound, and has no standard error"


def inside(rule: Rule, parameters: Floats) -> Flags:
    low, high = rule.bounds
    return (parameters > low + 2 * STEP) & (parameters < high - 2 * STEP)


def rule_errors(rule: Rule, parameters: Floats, *, clustered: bool) -> Floats:
    matrix = covariance(lambda at: rule.evaluate(at)[1], parameters, inside(rule, parameters), clustered=clustered)
    return np.sqrt(np.diag(matrix))


def covariance(scores: Callable[[Floats], Floats], at: Floats, free: Flags, *, clustered: bool) -> Floats:
    """From each subject's gradient. NaN for what is not free, and for what the likelihood is flat in."""
    matrix = np.full((len(at), len(at)), np.nan)
    information = np.zeros_like(matrix)
    for k in np.flatnonzero(free):
        step = STEP * np.eye(len(at))[k]
        information[k] = (scores(at - step) - scores(at + step)).sum(axis=0) / (2 * STEP)
    known = free & (np.diag(information) > 1e-9)
    part = np.ix_(known, known)
    size = np.sqrt(np.diag(information[part]))
    scaled = (information[part] + information[part].T) / 2 / np.outer(size, size)
    if known.any() and np.linalg.eigvalsh(scaled)[0] > 1e-6:
        matrix[part] = np.linalg.inv(scaled) / np.outer(size, size)
        if clustered:
            influence = scores(at)[:, known] @ matrix[part]
            matrix[part] = influence.T @ influence * len(influence) / (len(influence) - 1)
    return matrix


def reported(names: Sequence[str], parameters: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """Estimates and standard errors as they are named: of tau, in place of 1/tau."""
    tau = _is_tau(names)
    estimate = np.divide(1, parameters, out=parameters.copy(), where=tau)
    return estimate, np.where(tau, sd * estimate**2, sd)


def parameter_table(names: Sequence[str], parameters: Floats, sd: Floats, degrees: float = np.inf) -> pd.DataFrame:
    """Tau's interval is the inverse of that of 1/tau, so it is open above if choices may be random."""
    reach, tau = stdtrit(degrees, 0.975) * sd, _is_tau(names)
    low, high = np.maximum(parameters - reach, 0), parameters + reach
    with np.errstate(divide="ignore"):
        low, high = np.where(tau, 1 / high, low), np.where(tau, 1 / low, np.minimum(high, 1))
    values = np.column_stack([*reported(names, parameters, sd), low, high])
    return pd.DataFrame(values, index=list(names), columns=["estimate", "sd", "low", "high"])


def _is_tau(names: Sequence[str]) -> Flags:
    return np.array([name == "tau" for name in names], dtype=bool)


def faults(rule: Rule, parameters: Floats, sd: Floats) -> tuple[bool, list[str]]:
    """Whether the data identify the parameters, and why any has no standard error."""
    names, free = np.array(rule.names), inside(rule, parameters)
    flat = free & np.isnan(sd)
    problems = [f"{name} {ON_A_BOUND}" for name in names[~free]]
    return not flat.any(), problems + [f"the data do not identify {name}" for name in names[flat]]

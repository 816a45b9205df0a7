"""Who becomes which type: the shares' coefficients, the shares in each group, and tests of the covariates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.core.mixture.component import Floats
from analysis.core.mixture.expressions import Key
from analysis.core.mixture.hypotheses import Contrast
from analysis.core.mixture.inference import Errors
from analysis.core.mixture.joint import Mixture

ODDS = "log odds: "  # before a covariate's name, among a type's parameters


def coefficient_names(mixture: Mixture) -> list[str]:
    covariates = mixture.request.covariates
    return [ODDS + name for name in ("constant", *covariates.names)] if covariates else []


def share_quantities(mixture: Mixture, point: Floats, base: int) -> dict[Key, float]:
    """Each type's mean share, in all and in each group, and its log odds against the `base`."""
    prior, covariates = np.exp(mixture.log_priors(point)), mixture.request.covariates
    found: dict[Key, float] = {(k, _in()): share for k, share in enumerate(prior.mean(axis=0))}
    if covariates:
        for k, row in enumerate(mixture.coefficients(point) - mixture.coefficients(point)[base]):
            slopes = row[1:] / mixture.spread
            values = row[0] - slopes @ mixture.centre, *slopes
            found |= {
                (k, name): value for name, value in zip(coefficient_names(mixture), values, strict=True) if k != base
            }
        for name, groups in covariates.groups.items():
            for value, members in groups.items():
                found |= {(k, _in(name, value)): share for k, share in enumerate(prior[members].mean(axis=0))}
    return found


def _in(covariate: str = "", value: str = "") -> str:
    """No parameter can have this name, since names are trimmed."""
    return f" share where {covariate} is {value}" if covariate else " share"


SHARE = _in()


def between_groups(mixture: Mixture) -> Iterator[Contrast]:
    covariates = mixture.request.covariates
    for name, groups in covariates.groups.items() if covariates and len(mixture.kinds) > 1 else ():
        for k, kind in enumerate(mixture.names):
            for first, second in combinations(groups, 2):
                label = f"share of {kind}: {name} {first} = {name} {second}"
                yield Contrast(label, False, (k, _in(name, first)), (k, _in(name, second)))


def share_checks(mixture: Mixture, point: Floats, keys: Sequence[Key], errors: Errors) -> dict[str, pd.DataFrame]:
    covariates, place = mixture.request.covariates, {key: n for n, key in enumerate(keys)}
    if not covariates or len(mixture.kinds) == 1:
        return {}
    shares = [
        {"covariate": name, "value": value, "subjects": int(members.sum()), "type": kind}
        | errors.table.iloc[place[k, _in(name, value)]].clip(0, 1).rename({"estimate": "share"}).to_dict()
        for name, groups in covariates.groups.items()
        for value, members in groups.items()
        for k, kind in enumerate(mixture.names)
    ]
    tests, used = [], int((mixture.posterior(point).sum(axis=0) > 1e-3).sum())
    height = mixture.height(point, np.ones(len(mixture.subjects)))
    for term, columns in covariates.terms.items():
        freedom = len(columns) * (used - 1)
        ratio = max(0.0, 2 * (height - _without(mixture, point, columns)))
        wanted = {ODDS + covariates.names[column] for column in columns}
        wald = _joint_wald([place[key] for key in keys if key[1] in wanted], errors)
        p = chdtrc(freedom, ratio) if freedom else np.nan
        tests.append({"covariate": term, "df": freedom, "likelihood_ratio": ratio, "p": p, "wald_p": wald})
    return ({"shares": pd.DataFrame(shares)} if shares else {}) | {"share_tests": pd.DataFrame(tests)}


def _without(mixture: Mixture, point: Floats, columns: Sequence[int]) -> float:
    """The log-likelihood of the same types, refitted without these covariates."""
    covariates = mixture.request.covariates
    assert covariates
    fewer = replace(covariates, values=np.delete(covariates.values, columns, axis=1))
    smaller = Mixture(mixture.kinds, replace(mixture.request, covariates=fewer)).fresh()
    shares = mixture.posterior(point).mean(axis=0).clip(min=0.01)
    return smaller.climb(smaller.point([point[place] for place in mixture.places], shares), 1e-6).height


def _joint_wald(rows: Sequence[int], errors: Errors) -> float:
    root, values = errors.root[rows], errors.table["estimate"].to_numpy()[rows]
    sd = np.linalg.norm(root, axis=1)
    if not (sd > 0).all() or np.linalg.matrix_rank(root / sd[:, None], 1e-6) < len(rows):
        return np.nan
    return float(chdtrc(len(rows), (np.linalg.lstsq(root / sd[:, None], values / sd)[0] ** 2).sum()))

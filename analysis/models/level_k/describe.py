"""A fitted mixture as a `Fit`, as a table of estimates, and as warnings."""

import numpy as np
import pandas as pd

from analysis.core.mixture import criteria
from analysis.core.results import Fit, Type
from analysis.models.level_k.bootstrap import Replicates
from analysis.models.level_k.estimation import Fitted
from analysis.models.level_k.identification import NOT_IDENTIFIED, empty, statuses
from analysis.models.level_k.mixture import COLUMNS, Mixture, paper_name
from analysis.models.level_k.sample import Sample
from experiments.tasks.matrix.model import Floats

FIGURES = ["estimate", "sd", "low", "high"]


def estimate_table(fitted: Fitted, replicates: Replicates | None = None) -> pd.DataFrame:
    """A row for each estimated parameter. Those of a type without members are arbitrary, and so are left empty."""
    values = np.where(empty(fitted.parameters, len(fitted.sample.subjects)), np.nan, fitted.parameters)
    marks = statuses(fitted)
    spread = replicates.summary() if replicates else np.full((*values.shape, 3), np.nan)
    spread[marks == NOT_IDENTIFIED] = np.nan
    return _table(fitted.mixture, values, spread, marks)


def as_fit(fitted: Fitted, estimates: pd.DataFrame, replicates: Replicates | None) -> Fit:
    mixture, optimum, sample = fitted.mixture, fitted.optimum, fitted.sample
    membership = membership_of(mixture, fitted.parameters, sample)
    return Fit(
        name=mixture.variant,
        log_likelihood=fitted.log_likelihood,
        types=_types(estimates, membership),
        membership=membership,
        criteria={
            "aic": 2 * (mixture.n_parameters - fitted.log_likelihood),
            "bic": criteria.bic(fitted.log_likelihood, mixture.n_parameters, int(sample.answered.sum())),
        },
        diagnostics={
            "converged": optimum.converged,
            "identified": not (estimates["status"] == NOT_IDENTIFIED).any(),
            "free_parameters": mixture.n_parameters,
            "chains": optimum.chains,
            "chains_at_best": optimum.chains_at_best,
            "replicates": len(replicates.ratios) if replicates else 0,
            "ane": criteria.average_normalised_entropy(membership.to_numpy()),
        },
    )


def published_fit(sample: Sample) -> tuple[Fit, pd.DataFrame]:
    """The paper's encompassing model, with nothing estimated, and its table of estimates."""
    mixture = Mixture(sample.games)
    parameters = mixture.published()
    estimates = _table(mixture, parameters, np.full((*parameters.shape, 3), np.nan), np.full(parameters.shape, ""))
    membership = membership_of(mixture, parameters, sample)
    fit = Fit(
        name="published",
        log_likelihood=mixture.log_likelihood(parameters, sample.choices),
        types=_types(estimates, membership),
        membership=membership,
        diagnostics={},
    )
    return fit, estimates.assign(variant="published")


def membership_of(mixture: Mixture, parameters: Floats, sample: Sample) -> pd.DataFrame:
    index = pd.Index(sample.subjects, name="subject")
    return pd.DataFrame(mixture.posterior(parameters, sample.choices), index=index, columns=list(mixture.types))


def search_problems(fitted: Fitted, replicates: Replicates | None = None) -> list[str]:
    optimum, problems = fitted.optimum, []
    if not optimum.converged:
        problems.append("the search did not converge")
    if optimum.chains_at_best < 2:
        problems.append("no two chains of starts agree on this optimum; `typelab fit` with more --starts may beat it")
    if replicates and replicates.unconverged:
        problems.append(f"{replicates.unconverged} bootstrap replicate(s) did not converge")
    return [f"{fitted.mixture.variant}: {problem}." for problem in problems]


def marked(estimates: pd.DataFrame) -> list[str]:
    """One variant's estimates that must not be read as ordinary ones."""
    variant, warnings = estimates["variant"].iloc[0], []
    unknown = estimates["status"] == NOT_IDENTIFIED
    if unknown.any():
        warnings.append(f"{variant}: the data do not identify {', '.join(estimates['name'][unknown])}.")
    if len(bounded := estimates[(estimates["status"] != "") & ~unknown]):
        listed = ", ".join(
            f"{name} ({status})" for name, status in zip(bounded["name"], bounded["status"], strict=True)
        )
        warnings.append(f"{variant}: intervals are unreliable for estimates at a bound: {listed}.")
    return warnings


def _table(mixture: Mixture, values: Floats, spread: Floats, marks: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "variant": mixture.variant,
            "name": paper_name(mixture.types[kind], COLUMNS[column]),
            "type": mixture.types[kind],
            "parameter": COLUMNS[column],
            **dict(zip(FIGURES, (values[kind, column], *spread[kind, column]), strict=True)),
            "status": str(marks[kind, column]),
        }
        for kind, column in np.argwhere(mixture.free)
    )


def _types(estimates: pd.DataFrame, membership: pd.DataFrame) -> tuple[Type, ...]:
    types = []
    for name in membership.columns:
        own = estimates[estimates["type"] == name].set_index("parameter").rename_axis(None)
        share = own[FIGURES].to_dict("index")["share"]
        details = {
            **{f"share_{figure}": share[figure] for figure in FIGURES[1:]},
            "n_assigned": int((membership.idxmax(axis=1) == name).sum()),
            "status": own["status"][own["status"] != ""].to_dict(),
        }
        types.append(Type(name=name, share=share["estimate"], parameters=own[FIGURES].drop("share"), details=details))
    return tuple(types)

"""One experiment's types: estimated if there are subjects enough, and otherwise the reference rules."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.mixture.selection import select_types
from analysis.core.results import Result
from analysis.models.shared.binary_choice import paper_priors
from analysis.tasks.urns.answers import EARLIER, LATEST, MODELS, PRIOR, Answers
from analysis.tasks.urns.naming import hypotheses, named
from analysis.tasks.urns.reference import reference_fit

LEAST_SUBJECTS, LEAST_ANSWERS = 8, 10  # to estimate types: so many subjects, with so many answers each
MAX_TYPES = {"choice": 5, "belief": 7}
SUBJECTS_PER_TYPE = 2
PARTS = {PRIOR: "the prior", LATEST: "the draws", EARLIER: "earlier batches"}


def classify(answers: Answers, seed: int) -> Result:
    reference = reference_fit([answers])
    enough = int((np.bincount(answers.subject) >= LEAST_ANSWERS).sum())
    result = Result(
        model=MODELS[answers.experiment],
        n_subjects=len(answers.subjects),
        n_observations=len(answers.y),
        selected=reference.name,
        fits=(reference,),
    )
    if enough:
        most = min(MAX_TYPES[answers.experiment], enough // SUBJECTS_PER_TYPE) if enough >= LEAST_SUBJECTS else 1
        found = _estimate(answers, most, seed)
        fits = tuple(named(fit, reference.membership) for fit in found.fits)
        result = replace(result, fits=(*fits, reference))
        if most > 1:
            result = replace(result, selected=found.selected)
            result = replace(result, warnings=_of_the_selected(found, result))
    wanted = [PRIOR, LATEST, *([EARLIER] if answers.rows["batch"].max() > 1 else [])]
    lacking = [
        f"These rounds cannot measure the weight on {PARTS[name]}, so rules that differ in it look alike."
        for name in wanted
        if enough and name not in answers.regressors()
    ]
    warnings = tuple(f"{result.model}: {text}" for text in (*lacking, *result.warnings))
    return replace(result, warnings=warnings, checks={"subjects": _subjects(answers, result)})


def _estimate(answers: Answers, most: int, seed: int) -> Result:
    """The paper's criterion chooses among probits. It gives no priors for its Tobits, so there BIC does."""
    component = answers.component()
    priors = paper_priors(component.names) if answers.experiment == "choice" else None
    tests = list(hypotheses(component.names).values())
    model = MODELS[answers.experiment]
    types = range(1, most + 1)
    return select_types(model, component, seed, types=types, coefficient_priors=priors, tests=tests, patience=2)


def _of_the_selected(found: Result, result: Result) -> tuple[str, ...]:
    """Fits with types to spare have faults as a matter of course. Their diagnostics still record them."""
    kept = [text for text in found.warnings if not text.startswith("K=") or text.startswith(f"{found.selected}:")]
    names = [kind.name for kind in result.best.types]
    kept = [re.sub(r"type (\d+)", lambda match: f"the type {names[int(match[1]) - 1]!r}", text) for text in kept]
    return tuple(text.replace("raise --starts", "`typelab fit` can try more") for text in kept)


def _subjects(answers: Answers, result: Result) -> pd.DataFrame:
    best, reference = result.best.membership, result.fits[-1].membership
    table = pd.DataFrame(
        {
            "type": best.idxmax(axis=1),
            "probability": best.max(axis=1),
            "reference": reference.idxmax(axis=1),
            "reference_probability": reference.max(axis=1),
        }
    )
    return table.reset_index().merge(answers.accuracy(), on="subject")

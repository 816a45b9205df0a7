"""The urn experiments' report: the answer first, then each experiment's subjects and estimates."""

from collections.abc import Sequence

import pandas as pd

from analysis.core.display.blocks import Block, Plot, Section, Text, counted, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result
from analysis.report.skeleton import Findings, how_sure
from analysis.tasks.urns import figures, reference, tables
from analysis.tasks.urns.answers import Answers
from analysis.tasks.urns.classify import LEAST_ANSWERS, LEAST_SUBJECTS
from analysis.tasks.urns.homogeneity import LEAST_GROUP

CLOSE = 6.0  # in BIC: a Bayes factor of about 20
TITLES = {"tobit": "Stated chances", "probit": "Named urns"}
EQUATIONS = {
    "tobit": "A type's stated log odds are a constant, plus weights times the log prior odds (PO), the log likelihood"
    " ratio of the latest batch (LR) and that of all earlier batches (LR₋₁), plus normal noise σ. Answers of 0 and"
    " 100% are censored at 0.5% and 99.5%. Bayes's rule gives each part a weight of 1.",
    "probit": "A type names urn A if a constant, plus weights times the log prior odds (PO) and the log likelihood"
    " ratio (LR), plus standard normal noise, is positive. Under Bayes's rule the two weights are equal.",
}
NAMING = (
    "A type is named by its strongest test, if that is significant at 1% and the weights differ by over a tenth."
    " Otherwise it is called bayesian, which for a small or noisy type is weak evidence."
)


def report(experiments: Sequence[Answers], results: Sequence[Result]) -> Findings:
    sections = []
    for answers, result in zip(experiments, results, strict=True):
        sections.append(Section(TITLES[result.model], _subjects(answers, result)))
        if len(result.fits) > 1:
            sections.append(Section(f"{result.model.capitalize()} estimates", _estimates(answers, result)))
    return Findings(
        results=tuple(results),
        observations=counted(sum(result.n_observations for result in results), "answer"),
        headline=_headline(results[0]),
        answer=[block for result in results for block in (Text(_headline(result)), *_rivals(result))][1:],
        warnings=list(dict.fromkeys(warning for result in results for warning in result.warnings)),
        types=_types(results),
        estimates=sections,  # with who is which, since each experiment has types of its own
        checks=[Section("Sessions and treatments", _groups(results))],
    )


def _types(results: Sequence[Result]) -> list[Block]:
    blocks: list[Block] = [tables.types_grid(result) for result in results]
    if any(result.selected == reference.NAME for result in results):
        why = (
            f"Estimating types needs {LEAST_SUBJECTS} subjects with {LEAST_ANSWERS} answers each. With fewer, each"
            " subject is compared with typelab's reference rules, whose weights are on the prior, the latest batch"
            " and earlier batches. The nearest rule may still be far away."
        )
        blocks.append(Text(why, "aside"))
    if len(results) == 2 and results[0].n_subjects > 1:
        beliefs, choices = (result.checks["subjects"].set_index("subject")["type"] for result in results)
        if len(both := pd.crosstab(beliefs.rename("belief type"), choices)):
            caption = "Subjects who did both: their type by stated chances (rows), and by named urns (columns)."
            blocks.append(tables.counts_grid(caption, both.reset_index(), ""))
    return blocks


def _headline(result: Result) -> str:
    subjects, basis = result.checks["subjects"], f"By their {TITLES[result.model].lower()}"
    if len(subjects) == 1:
        only = subjects.iloc[0]
        return (
            f"{basis}, subject {only['subject']} is nearest to the {only['type']} reference rule, with probability"
            f" {probability(only['probability'])}."
        )
    types = [kind for kind in result.best.types if kind.details["n_assigned"]]
    listed = ", ".join(f"{kind.name} ({kind.details['n_assigned']})" for kind in types)
    if result.selected == reference.NAME:
        return f"{basis}, the {len(subjects)} subjects are nearest to these reference rules: {listed}."
    if len(types) == 1:
        return f"{basis}, one type describes all {len(subjects)} subjects best: {types[0].name}."
    return f"{basis}, the {len(subjects)} subjects fall into {len(types)} types: {listed}."


def _rivals(result: Result) -> list[Block]:
    """Another number of types that the data support nearly as well, or that BIC prefers to the paper's criterion."""
    others = [fit for fit in result.fits if fit.name not in (result.selected, reference.NAME)]
    if result.selected == reference.NAME:
        return []
    rival = min(others, key=lambda fit: fit.criteria["bic"])
    lead = rival.criteria["bic"] - result.best.criteria["bic"]
    verdict = f"BIC prefers {len(rival.types)}" if lead < 0 else f"by BIC, {len(rival.types)} would do nearly as well"
    return [Text(f"The number of types is uncertain: {verdict}.", "aside")] if lead < CLOSE else []


def _subjects(answers: Answers, result: Result) -> list[Block]:
    blocks: list[Block] = [Plot("The answers of each type's subjects.", figures.by_type(answers, result.best))]
    if result.n_subjects > 1 and len(result.best.types) > 1:
        blocks.append(Plot(how_sure(result.checks["subjects"]), membership_plot(result.best.membership)))
    return [*blocks, tables.subjects_grid(result)]


def _estimates(answers: Answers, result: Result) -> list[Block]:
    fits = [fit for fit in result.fits if fit.name != reference.NAME]
    shown = fits[0] if result.selected == reference.NAME else result.best
    blocks: list[Block] = [Text(EQUATIONS[result.model])]
    if len(answers.regressors()) > 1 and any(kind.details["tested"] for kind in shown.types):
        blocks.append(Plot("The weights, with 95% intervals.", figures.weights(shown, answers.experiment)))
    if len(fits) > 1:
        blocks.append(tables.selection_grid(fits, result.selected))
    return [*blocks, tables.estimates_grid(fits, result.selected), Text(NAMING, "aside")]


def _groups(results: Sequence[Result]) -> list[Block]:
    blocks: list[Block] = []
    for result in results:
        title = TITLES[result.model]
        if "homogeneity" in result.checks:
            blocks.append(tables.homogeneity_grid(result.checks["homogeneity"], title))
        for kind in ("treatments", "sessions"):
            if kind in result.checks:
                caption = f"{title}: subjects of each type."
                blocks.append(tables.counts_grid(caption, result.checks[kind], kind[:-1].capitalize()))
    if not blocks:
        return []
    text = f"Groups are tested only if they have at least {LEAST_GROUP} subjects."
    if any("homogeneity" in result.checks for result in results):
        text += (
            " The χ² test is the paper's. It rejects too often if subjects differ within a type, above all with one"
            " type, so rely on the p-value from shuffling subjects between the groups."
        )
    return [Text(text), *blocks]

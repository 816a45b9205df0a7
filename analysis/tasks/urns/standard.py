"""The standard analysis of urn sessions."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.core.verdict import clumps
from analysis.report.skeleton import Findings
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from analysis.tasks.urns import figures, reference, verdict
from analysis.tasks.urns.answers import MODELS, Answers, split
from analysis.tasks.urns.classify import classify
from analysis.tasks.urns.homogeneity import LEAST_GROUP, Comparison, compare, groupings
from analysis.tasks.urns.plan import PLAN
from analysis.tasks.urns.report import report
from experiments.tasks.urns.rules import UrnsDesign

Comparisons = list[tuple[str, Comparison]]  # each with what it compares: sessions or treatments


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields the types first. If there are groups to compare, it yields again with their permutation tests."""
    designs = pool.designs(UrnsDesign)
    experiments = split(pool.paid_choices())
    notes, kinds = pool.warnings(designs), groupings(pool, designs)
    if not experiments:
        headline = "Nobody has answered a round beyond the practice yet, so there is nothing to classify."
        yield Findings(headline=headline, warnings=notes)
        return
    compared = [_with_groups(answers, classify(answers, seed), kinds) for answers in experiments]
    results = [replace(r, warnings=(*notes, *r.warnings)) for r, _ in compared]
    to_test = any(comparisons for _, comparisons in compared)
    yield replace(report(experiments, results), pending="the tests that shuffle subjects between groups" * to_test)
    if to_test:
        for place, (result, (_, comparisons)) in enumerate(zip(results, compared, strict=True)):
            if comparisons:
                tests = result.checks["homogeneity"].assign(p_shuffled=[c.shuffled_p(seed) for _, c in comparisons])
                results[place] = replace(result, checks={**result.checks, "homogeneity": tests})
        yield report(experiments, results)


def _with_groups(answers: Answers, result: Result, kinds: dict[str, dict[str, str]]) -> tuple[Result, Comparisons]:
    """Counts each group's types, and tests homogeneity with one type and with the selected number."""
    subjects = result.checks["subjects"].set_index("subject")
    session_of = answers.rows.groupby("subject")["session"].first()
    checks, comparisons = dict(result.checks), Comparisons()
    for kind, labels in kinds.items():
        groups = session_of.map(labels)
        if groups.nunique() < 2 or (kind == "sessions" and groups.value_counts().max() < LEAST_GROUP):
            continue
        counts = pd.crosstab(groups.rename("group"), subjects["type"])
        checks[kind] = counts.reindex(columns=result.best.membership.columns, fill_value=0).reset_index()
        if result.selected != reference.NAME:
            component, group_of = answers.component(), dict(zip(groups.index, groups, strict=True))
            fits = dict.fromkeys([result["K=1"], result.best])
            comparisons += [(kind, found) for fit in fits if (found := compare(component, fit, group_of))]
    if comparisons:
        checks["homogeneity"] = pd.DataFrame([{"across": kind, **found.test()} for kind, found in comparisons])
    return replace(result, checks=checks), comparisons


def judge(case: Case) -> dict[str, Verdict]:
    return {
        MODELS[each.experiment]: verdict.judge(each, case.seed, checked=case.checked) for each in split(case.answered)
    }


def glance(choices: pd.DataFrame, design: UrnsDesign) -> Glance:
    experiments = split(choices)
    basis = "Each subject is compared with fixed reference rules, over all their answers so far."
    return Glance(figures.so_far(experiments), reference.reference_fit(experiments).membership, basis)


ANALYSIS = TaskAnalysis(
    title="Updating beliefs about urns",
    analyse=analyse,
    judge=judge,
    judges_alone=True,
    warm=clumps.warm,
    glance=glance,
    plan=PLAN,
    demo_subjects=48,
)

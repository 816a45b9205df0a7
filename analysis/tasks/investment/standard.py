"""The standard analysis of investment sessions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.executor import meanwhile
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.core.verdict import clumps
from analysis.models.decision_rules import LEAST_SUBJECTS, MAX_TYPES, verdict
from analysis.models.decision_rules.chain import run_chain
from analysis.models.decision_rules.classify import CONTENDER, Typing, best_of, estimate, published_typing
from analysis.models.decision_rules.model import DEFAULT_TYPES, assemble
from analysis.models.decision_rules.panel import read_panel
from analysis.models.decision_rules.posterior import evaluate
from analysis.models.decision_rules.prior import PRIORS, make_target
from analysis.models.decision_rules.proposals import log_density
from analysis.models.decision_rules.sensitivity import sensitivity_table, with_sensitivity
from analysis.models.decision_rules.starts import empty_type
from analysis.report.skeleton import Findings
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from analysis.tasks.investment import concerns, figures
from analysis.tasks.investment.plan import PLAN
from analysis.tasks.investment.report import practice_only_report, report
from experiments.errors import InputError
from experiments.tables.reading import from_frame
from experiments.tasks.investment.rules import InvestmentDesign, Rules

FIRST_MODELS = [(types, 3) for types in DEFAULT_TYPES]


def analyse(pool: Pool, seed: int) -> Iterator[Findings]:
    """Yields a provisional answer within seconds, and then the settled one with the slower checks."""
    designs = pool.designs(InvestmentDesign)
    design = designs[0]
    rules = design.game
    if any(other.game != rules for other in designs):
        raise InputError(
            "These sessions have different [game] rules, so one rule cannot describe them. Analyze them apart."
        )
    choices = pool.table("choices")
    is_practice = choices["practice"].astype(bool)
    practice, money = choices[is_practice], choices[~is_practice]
    games = concerns.practice_games(practice, rules)
    if money.empty:
        yield practice_only_report(games)
        return

    panel = read_panel(from_frame(money, "The sessions"), rules)

    def answer(typings: list[Typing], *, continued: bool = False) -> Result:
        result = assemble(panel, rules, typings, continued=continued)
        best = best_of(typings)
        subjects = result.checks["subjects"].sort_values(
            "type", key=lambda names: names.map(best.names.index), kind="stable"
        )
        checks = {**result.checks, "draws": concerns.draws_by_type(panel, best)}
        seen_whole = subjects[subjects["subject"].isin(pool.with_every_day())]
        if len(seen_whole):
            checks["practice_effort"] = concerns.practice_effort(games, seen_whole, int(money["day"].max()))
            checks["practice_earnings"] = concerns.practice_earnings(games, seen_whole)
        warnings = (*pool.warnings(designs), *result.warnings)
        return replace(result, checks=checks, warnings=warnings)

    if len(panel.subjects) < LEAST_SUBJECTS:
        yield report(design, answer([published_typing(panel, rules)]))
        return
    sample = partial(estimate, panel, rules, prior=PRIORS["wide"], seed=seed, hurried=True, done={})
    first = report(design, answer(sample(FIRST_MODELS, attempts=1), continued=True))
    yield replace(first, pending="longer chains, further models and the checks of the prior and of stability")

    typings = _search(partial(sample, attempts=2))
    best = best_of(typings)
    rivals = [
        typing
        for typing in typings
        if (typing.order == best.order and abs(len(typing.rules) - len(best.rules)) <= 1)
        or typing.log_evidence > best.log_evidence - CONTENDER
    ]
    last_day = practice[practice["day"] == practice["subject"].map(money.groupby("subject")["day"].max())]
    with meanwhile(partial(concerns.practice_stability, last_day, rules, best, seed)) as (stability,):
        result = with_sensitivity(answer(typings), sensitivity_table(panel, rules, rivals, "wide", seed))
        result = replace(result, checks={**result.checks, **stability()})
    yield report(design, result)


def judge(case: Case) -> dict[str, Verdict]:
    panel = read_panel(from_frame(case.answered, "The sessions"), case.design.game)
    return {"decision-rules": verdict.judge(panel, case.design.game, case.seed, checked=case.checked)}


def glance(choices: pd.DataFrame, design: InvestmentDesign) -> Glance:
    panel = read_panel(from_frame(choices, "The session"), design.game)
    typing = published_typing(panel, design.game)
    basis = "Against the three published rules, from the game for money so far."
    return Glance(figures.play_so_far(panel.round, panel.chose_1), typing.fit.membership, basis)


def warm() -> None:
    clumps.warm()
    choices = pd.DataFrame({"subject": 1, "round": [1, 2], "payoff_1": 3000, "payoff_2": 4000, "choice": [1, 2]})
    panel = read_panel(from_frame(choices), Rules())
    target = make_target(panel, 3, PRIORS["wide"])
    start = empty_type(target, 1)
    run = run_chain(target, start.mean.copy(), start, 4, 1, np.random.default_rng(0))
    evaluate(target, run[None])
    log_density(start, run)


def _search(sample: Callable[[list[tuple[int, int]]], list[Typing]]) -> list[Typing]:
    """The paper's advice (section 2): add types, or raise the order, until the marginal likelihood falls."""
    tried: dict[tuple[int, int], Typing] = {}
    wanted = FIRST_MODELS
    while wanted:
        tried |= dict(zip(wanted, sample(wanted), strict=True))
        best = best_of(list(tried.values()))
        types, order = len(best.rules), best.order
        neighbours = [(types, order + 1), (types - 1, order), (types + 1, order)]
        wanted = [(k, p) for k, p in neighbours if 1 <= k <= MAX_TYPES and p <= 5 and (k, p) not in tried]
    return [tried[key] for key in sorted(tried, key=lambda key: key[::-1])]


ANALYSIS = TaskAnalysis(
    title="Decision rules in the investment game",
    analyse=analyse,
    judge=judge,
    judges_alone=True,
    glance=glance,
    warm=warm,
    plan=PLAN,
    demo_subjects=139,
)

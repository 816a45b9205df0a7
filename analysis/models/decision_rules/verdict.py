"""The investment game's verdict: the paper's rule of order 3, with coefficients and noise of each subject's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import betaln, log_ndtr, logsumexp

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import free, named
from analysis.core.verdict.cloud import even_normals
from analysis.core.verdict.partition import LEAST_MEMBERS, LEAST_SHARE
from analysis.core.verdict.parts import set_aside_sentence
from analysis.core.verdict.sites import Normal, Rows, population
from analysis.models.decision_rules import LEAST_SUBJECTS, naming, references
from analysis.models.decision_rules.panel import Panel
from analysis.models.shared.own_regression import AT_RANDOM, Regression
from experiments.tasks.investment import model
from experiments.tasks.investment.rules import Rules

FLAWLESS = "makes no mistake, which their likeliest type would not explain"
MANY = 0.15  # the share of the sample that two reference rules must each have


@dataclass(frozen=True, eq=False, kw_only=True)
class Investors(Regression):
    """`x` holds the polynomial's terms. The parameters are their coefficients, and the logarithm of sigma."""

    panel: Panel
    rules: Rules

    @cached_property
    def wide(self) -> Normal:
        """Around the paper's rules, and wide enough for a subject who does not invest at all."""
        known = np.array([model.published_parameters(self.rules, name)[:-1] for name in model.PUBLISHED] + [[0] * 6])
        root = np.column_stack([0.15 * self.rules.spread * self._axes, (known - known.mean(axis=0)).T / 1.5])
        roots = block_diag(np.linalg.cholesky(root @ root.T), 1.1)
        return Normal(np.append(known.mean(axis=0), np.log(0.15 * self.rules.spread)), roots)

    def each_row(self, rows: Integers, points: Floats) -> Floats:
        index = (self.panel.advantage[rows, None] + self.x[rows] @ points[:, :-1].T) / self.sigma(points)
        return log_ndtr((2 * self.y[rows, None] - 1) * index)

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        """Any chain of choices that is blind to the offers: one key, taking turns, or a plan with a switch or two."""
        chose, chain = self.panel.chose_1, np.log(0.5) * self.per_subject(rows & (self.panel.round == 1))
        for before in (False, True):
            after = rows & (self.panel.round > 1) & (np.roll(chose, 1) == before)
            chain += betaln(self.per_subject(after & chose) + 0.3, self.per_subject(after & ~chose) + 0.3) - betaln(
                0.3, 0.3
            )
        return {AT_RANDOM: np.log(0.5) * self.per_subject(rows), references.IGNORES: chain}

    def sigma(self, points: Floats) -> Floats:
        return np.exp(points[..., -1].clip(-30, 30))

    def coefficients(self, points: Floats) -> Floats:
        return points[..., :-1]

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        return references.measures(self.rules, self.coefficients(points), self.sigma(points))

    def name(self, membership: Floats, means: Floats) -> str | None:
        middle = np.median(means, axis=0)
        rule = model.polynomial_rule(self.rules, self.coefficients(middle), float(self.sigma(middle)))
        return naming.earned_name(self.rules, self.panel, membership, self.coefficients(means), rule, 3)


def judge(panel: Panel, rules: Rules, seed: int, *, checked: bool = True) -> Verdict:
    x = model.basis(panel.ones, panel.twos)
    given = references.candidates(panel, rules)
    if (
        len(panel.subjects) < LEAST_SUBJECTS
        or np.linalg.matrix_rank(x / np.abs(x).max(axis=0).clip(min=1)) < x.shape[1]
    ):
        compared = named.against_references(given, seed, "the paper's three rules and myopic play", checked=checked)
        return _spared(panel, rules, compared)
    investors = Investors(
        subjects=panel.subjects,
        subject=panel.subject,
        x=x,
        y=panel.chose_1.astype(float),
        names=[str(k) for k in range(x.shape[1])],
        panel=panel,
        rules=rules,
    )
    search = free.Search(investors, seed)
    verdict = _by_the_references(investors, given, search, checked)
    return _spared(
        panel, rules, verdict or free.judge(investors, seed, checked=checked, namer=investors.name, search=search)
    )


def _by_the_references(
    investors: Investors, given: named.Candidates, search: free.Search, checked: bool
) -> Verdict | None:
    """Only if several of them have many members, and they fit better than one population, and than the clumps."""
    seed = search.seed
    membership, own = named.fit_of(given, seed)
    inside, counts = np.isfinite(own), membership.idxmax(axis=1).value_counts()
    if (counts >= max(LEAST_MEMBERS, MANY * len(membership))).sum() < 2:
        return None
    sites, cover = search.fitted

    def gain_over(groups: Sequence[Rows]) -> float:
        """Each group is a normal population fitted to these very subjects. A further one pays for its means and SDs."""
        rivals = [_log_likelihood(investors, population(sites.of(group), 30).within(cover)) for group in groups]
        sizes = np.sum(groups, axis=1)
        rival = logsumexp(rivals, b=(sizes / sizes.sum())[:, None], axis=0)
        return float((own - rival)[inside].sum() + (len(groups) - 1) * 2 * len(cover.mean))

    if (gain := gain_over([inside])) < 0:
        return None
    clumps = free.judge(investors, seed, checked=False, search=search).membership.to_numpy().argmax(axis=1)
    groups = [group for k in np.unique(clumps) if (group := inside & (clumps == k)).any()]
    if len(groups) > 1 and gain_over(groups) < 0:
        return None
    kept = list(counts.index[counts >= max(LEAST_MEMBERS, LEAST_SHARE * len(membership))])
    verdict = named.judge(references.candidates(investors.panel, investors.rules, kept), seed, checked=checked)
    reason = (
        f"Known rules ({', '.join(verdict.membership.columns)}), each with spread among its members, describe the "
        f"choices better than the best single population does, by {gain:.1f} points of log-likelihood."
    )
    verdict = replace(verdict, reasons=(reason, *verdict.reasons), checks={**verdict.checks, "gain": gain})
    return verdict if verdict.finding == "types" else None


def _log_likelihood(investors: Investors, people: Normal) -> Floats:
    """Each subject's, as a member of this population, with the lapses that the references have."""
    standard = even_normals(4 * references.POINTS, len(people.mean) + 1)
    points = people.at(standard[:, :-1])
    players = references.Players(
        investors.panel, investors.coefficients(points), investors.sigma(points), references.LAPSE(standard[:, -1])
    )
    each = (players.positions(subject) for subject in range(len(investors.subjects)))
    logs = [logsumexp(np.log(chances[taken > 0, : len(points)]).sum(axis=0)) for chances, taken in each]
    return np.array(logs) - np.log(len(points))


def _spared(panel: Panel, rules: Rules, verdict: Verdict) -> Verdict:
    """No polynomial follows optimal play everywhere, so a flawless subject can look like a noisy one."""
    flawless = (panel.per_subject(panel.regret(rules) > 0) == 0) & (np.bincount(panel.subject) >= rules.rounds)
    likeliest = verdict.membership.idxmax(axis=1).astype(str)
    wronged = likeliest[flawless & likeliest.str.match("confused|fatalist|random|myopic").to_numpy()].index
    why = {subject: FLAWLESS for subject in wronged if subject not in verdict.why_unexplained}
    reasons = (*verdict.reasons, *set_aside_sentence(why))
    return replace(verdict, why_unexplained={**verdict.why_unexplained, **why}, reasons=reasons)

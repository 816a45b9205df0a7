"""The verdict of a model whose types are given. Each type is a population with a mean and a spread of its own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from analysis.core.answer import Finding, Group, Verdict
from analysis.core.display.blocks import probability
from analysis.core.executor import spread
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import parts
from analysis.core.verdict.census import Census, census
from analysis.core.verdict.cloud import Kind, Scores

SURE = 0.9  # the probability of several types from which they are announced
VAGUE = 0.6  # the mean probability of a subject's likeliest type, below which nothing is announced
REPLICAS, REPLICA_SUBJECTS = 20, 2400  # so many simulated samples, or as many as hold so many subjects
POWERS = (1.0, 0.6, 0.4, 0.25, 0.15)
LEAST_TO_DISCOUNT = 12  # subjects
BATCH = 12  # subjects in one job


@dataclass(frozen=True, eq=False)
class Candidates:
    subjects: Sequence[str]
    kinds: Sequence[Kind]
    outsiders: Sequence[Kind]  # simple rules, each named by words that go on from a subject's id
    scores: Scores  # at the points of the kinds, and then of the outsiders
    space: pd.DataFrame
    set_aside: Mapping[str, str] = field(default_factory=dict)  # subjects who fit no type by the model's own checks
    expected: Sequence[float] = ()  # the kinds' shares in earlier studies; by default equal
    simulable: bool = True  # whether `scores` has replicas
    whole: Callable[[int], Floats] | None = None  # a subject's scores, if they are not the sum of their halves'

    @cached_property
    def places(self) -> list[slice]:
        ends = np.cumsum([len(kind) for kind in (*self.kinds, *self.outsiders)]).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def populations(self) -> list[Floats]:
        return [kind.populations() for kind in self.kinds]

    def census(
        self, tables: Sequence[Floats], rules: Floats, chains: int, length: int, rng: np.random.Generator
    ) -> Census:
        return census(tables, rules.sum(axis=2), np.array(self.expected or [1.0] * len(tables)), chains, length, rng)

    def tables(self, scores: Floats) -> tuple[list[Floats], Floats]:
        """From log-likelihoods at the points, to the likelihoods of each type's populations and of each outsider."""
        likelihood = np.exp((scores - scores.max(axis=-1, keepdims=True)).clip(min=-50), dtype=np.float32)
        total = sum(kind.weight for kind in self.outsiders)
        flat, shape = likelihood.reshape(-1, scores.shape[-1]), (*scores.shape[:-1], -1)
        tables = [(flat[:, at] @ own.T).reshape(shape) for own, at in zip(self.populations, self.places, strict=False)]
        rules = [
            likelihood[..., at] @ kind.prior() * kind.weight / total
            for kind, at in zip(self.outsiders, self.places[len(tables) :], strict=True)
        ]
        return tables, np.stack(rules or [np.zeros(scores.shape[:-1])], axis=-1)


def judge(given: Candidates, seed: int, *, checked: bool = True, finding: Finding | None = None) -> Verdict:
    """Without `checked`, it leaves out the simulations, and is the same otherwise."""
    rng, subjects = np.random.default_rng([seed, 1]), list(given.subjects)
    halves = _both_halves(given, seed)
    scores = np.array([given.whole(n) for n in range(len(subjects))]) if given.whole else halves.sum(axis=0)
    aside = np.isin(subjects, list(given.set_aside))
    power, agreement = _discounted(given, halves[:, ~aside], rng)
    scores = scores * power
    tables, rules = given.tables(scores[None])
    found = given.census(tables, np.where(aside[:, None], 1e30, rules), 16, 100 if len(subjects) < 500 else 40, rng)
    membership, explained = found.membership[0], found.outside[0] < 0.5
    why = {
        subject: given.set_aside.get(subject) or given.outsiders[rules[0, n].argmax()].name
        for n, subject in enumerate(subjects)
        if not explained[n]
    }
    own_finding, several = _finding(found, 0)
    checks = {} if finding else {"p_types": several}
    reasons = [_finding_sentence(own_finding, several, int(explained.sum())), *parts.set_aside_sentence(why)]
    weights = _own_weights(given, scores, found)
    if explained.any() and len(given.kinds) > 1:
        checks["mean_probability"] = float(membership[explained].max(axis=1).mean())
        reasons.append(
            f"On average a subject's likeliest type has a probability of {checks['mean_probability']:.0%}. That allows "
            "for differences within each type, and for doubt about every estimate."
        )
        more = [agreement] if agreement else []
        if checked and given.simulable:
            wanted = None if finding else own_finding
            more.insert(0, _simulated(given, np.flatnonzero(explained), weights, membership, wanted, seed))
        for figures, sentence in more:
            checks |= figures
            reasons.append(sentence)
    likeliest, index = membership.argmax(axis=1), pd.Index(subjects, name="subject")
    estimates = [
        parts.own_estimates(list(index[own]), kind.values, weights[k][own])
        for k, kind in enumerate(given.kinds)
        if (own := explained & (likeliest == k)).any() and kind.values
    ]
    return Verdict(
        finding=finding or own_finding,
        types=tuple(_group(given, scores, found, k, rng) for k in range(len(given.kinds))),
        membership=pd.DataFrame(membership, index, [kind.name for kind in given.kinds]),
        why_unexplained=why,
        reasons=tuple(reasons),
        estimates=pd.concat(estimates or [parts.own_estimates([], {}, scores)]).reset_index(drop=True),
        space=given.space,
        checks=checks,
    )


def against_references(given: Candidates, seed: int, references: str, *, checked: bool = True) -> Verdict:
    """For a model that finds its own types, when subjects are too few for that. Nearness to a rule proves no type."""
    verdict = judge(given, seed, checked=checked, finding="undecided")
    reason = f"There are too few subjects or decisions to find types, so each subject is compared with {references}."
    return replace(verdict, reasons=(reason, *verdict.reasons[1:]))


def fit_of(given: Candidates, seed: int) -> tuple[pd.DataFrame, Floats]:
    """The membership of those who fit a type, and each subject's mean log-likelihood, which is NaN for the others."""
    scores = _both_halves(given, seed).sum(axis=0)
    tables, rules = given.tables(scores[None])
    found = given.census(tables, rules, 8, 50, np.random.default_rng([seed, 5]))
    mixed = sum(found.shares[0, :, k] * table[0][:, found.populations[0, :, k]] for k, table in enumerate(tables))
    inside = found.outside[0] < 0.5
    membership = pd.DataFrame(found.membership[0], list(given.subjects), [kind.name for kind in given.kinds])
    return membership[inside], np.where(inside, scores.max(axis=1) + np.log(mixed).mean(axis=1), np.nan)


def _both_halves(given: Candidates, seed: int) -> Floats:
    batches = np.array_split(np.arange(len(given.subjects)), -(-len(given.subjects) // BATCH))
    return np.concatenate(spread(partial(_halves, given.scores, seed), batches), axis=1)


def _halves(scores: Scores, seed: int, subjects: Integers) -> Floats:
    return np.stack([scores.halves(int(n), np.random.default_rng([seed, 2, n])) for n in subjects], axis=1)


def _least_members(subjects: int) -> int:
    """Of a second type. A stray subject or two do not make one."""
    return 1 if subjects < 8 else max(2, round(0.05 * subjects))


def _finding(found: Census, problem: int) -> tuple[Finding, float]:
    explained = found.outside[problem] < 0.5
    several = float(((found.counts[problem] >= _least_members(explained.sum())).sum(axis=1) > 1).mean())
    membership = found.membership[problem][explained]
    if len(membership) < max(2, len(explained) / 3) or membership.max(axis=1).mean() < VAGUE:
        return "undecided", several
    if several >= SURE and len(set(membership.argmax(axis=1))) > 1:
        return "types", several
    return "one-type" if several < 0.5 else "undecided", several


def _finding_sentence(finding: Finding, several: float, subjects: int) -> str:
    if subjects < 2:
        return "It takes two subjects or more who fit a type to say whether there are several types."
    least = _least_members(subjects)
    members = f"{least} members or more each" if least > 1 else "members"
    sentence = f"The probability that at least two types have {members} is {probability(several)}."
    if finding == "undecided" and not 0.5 <= several < SURE:
        sentence += " But too many subjects are of no clear type for that to be relied on."
    return sentence


def _own_weights(given: Candidates, scores: Floats, found: Census) -> list[Floats]:
    """For each type: where in its cloud each subject lies, if they are of it."""
    weights = []
    for k, (own, at) in enumerate(zip(given.populations, given.places, strict=False)):
        population = np.bincount(found.populations[0, :, k], minlength=len(own)).astype(np.float32) @ own
        posterior = np.exp((scores[:, at] - scores[:, at].max(axis=1, keepdims=True)).clip(min=-50)) * population
        weights.append(posterior / posterior.sum(axis=1, keepdims=True))
    return weights


def _group(given: Candidates, scores: Floats, found: Census, k: int, rng: np.random.Generator) -> Group:
    """The populations are too coarse a grid for the interval of a mean.

    So each draw averages the members' own parameters, and one more member's, with random weights (Rubin 1981).
    """
    kind, every = given.kinds[k], max(1, len(found.shares[0]) // 400)
    used, drawn = np.unique(found.populations[0, ::every, k], return_inverse=True)
    chance = np.append(found.membership[0, :, k] * (1 - found.outside[0]), 1)
    own = np.vstack([scores[:, given.places[k]], np.zeros(len(kind))])[chance > 0.002]
    likelihood, populations = np.exp((own - own.max(axis=1, keepdims=True)).clip(min=-50)), given.populations[k][used].T
    weights = rng.exponential(size=(len(own), len(drawn)))
    weights *= rng.random(weights.shape) < chance[chance > 0.002, None]
    means, spreads = {}, {}
    has_members = found.counts[0, :, k].mean() >= 0.5  # otherwise its parameters would only be the prior's
    for name, values in kind.values.items() if has_members else ():
        total, first, second = (((likelihood * values**n) @ populations)[:, drawn] for n in range(3))
        sd = np.sqrt((second / total - (first / total) ** 2).clip(min=0))
        mean = np.average(first / total + sd * rng.normal(size=sd.shape), axis=0, weights=weights)
        means[name], spreads[name] = mean.clip(values.min(), values.max()), sd[-1].mean()
    return parts.group(kind.name, found.shares[0, :, k], means, spreads)


def _discounted(
    given: Candidates, halves: Floats, rng: np.random.Generator
) -> tuple[float, tuple[dict[str, float], str] | None]:
    """The power to which likelihoods are raised, and how the halves then agree.

    It is 1 unless the halves contradict each other more than their probabilities allow. That happens when people are
    something between the types, so that chance decides which of two wrong descriptions fits a half better.
    """
    for power in POWERS:
        found = given.census(*given.tables(halves * power), 4, 50, rng) if halves.size else None
        if found is None or not (inside := found.outside.mean(axis=0) < 0.5).any():
            return power, None
        figures, sentence = parts.halves_compared(*found.membership[:, inside])
        allowed = parts.SLACK if power == 1 else parts.SLACK / 2
        if inside.sum() < LEAST_TO_DISCOUNT or figures["halves_implied"] - figures["halves_agree"] <= allowed:
            break
    if power < 1:
        sentence += (
            " At first the halves contradicted each other, so no type describes these people well. Each choice "
            f"therefore counts as {power:g} of one, here and in all probabilities."
        )
    return power, (figures | {"weight_of_a_choice": power}, sentence)


def _simulated(
    given: Candidates,
    subjects: Integers,
    weights: Sequence[Floats],
    membership: Floats,
    finding: Finding | None,
    seed: int,
) -> tuple[dict[str, float], str]:
    """Each subject plays again, with a type and parameters drawn from what is known of them."""
    rng, count = np.random.default_rng([seed, 3]), int(np.clip(REPLICA_SUBJECTS // len(subjects), 2, REPLICAS))
    jobs = []
    for n in subjects:
        joint = np.concatenate(
            [chance * own[n] for chance, own in zip(membership[n], weights, strict=True)], dtype=float
        )
        jobs.append((int(n), rng.choice(len(joint), count, p=joint / joint.sum())))
    done = spread(partial(_replicas, given, seed), [jobs[at : at + BATCH] for at in range(0, len(jobs), BATCH)])
    tables = [np.concatenate(own, axis=1) for own in zip(*(part[0] for part in done), strict=True)]
    found = given.census(tables, np.concatenate([part[1] for part in done], axis=1), 2, 40, rng)
    true = np.searchsorted([at.stop for at in given.places], np.array([points for _, points in jobs]).T, side="right")
    right = float((found.membership.argmax(axis=2) == true).mean())
    sentence = (
        f"In {count} simulated samples of this size from the estimated population, with these decisions to make, "
        f"{right:.0%} of subjects were classified rightly"
    )
    if finding is None:
        return {"simulated_right": right}, f"{sentence}."
    same = float(np.mean([_finding(found, problem)[0] == finding for problem in range(count)]))
    figures = {"simulated_right": right, "simulated_same_finding": same}
    return figures, f"{sentence}, and {same:.0%} of samples led to the same finding."


def _replicas(given: Candidates, seed: int, jobs: Sequence[tuple[int, Integers]]) -> tuple[list[Floats], Floats]:
    scores = [given.scores.replicas(n, points, np.random.default_rng([seed, 4, n])) for n, points in jobs]
    return given.tables(np.stack(scores, axis=1))

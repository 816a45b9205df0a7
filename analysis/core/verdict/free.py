"""The verdict of a model whose types must be found: distinct clumps of subjects, one type, or a continuum."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import softmax

from analysis.core.answer import EVERYONE, Finding, Group, Verdict
from analysis.core.display.blocks import counted, p_is, probability
from analysis.core.executor import spread
from analysis.core.mixture.component import Floats, Integers
from analysis.core.verdict import partition, parts, rehearsal
from analysis.core.verdict.clumps import COMPONENTS
from analysis.core.verdict.partition import Partitions
from analysis.core.verdict.sites import Individuals, Normal, Rows, Sites, fit_sites, population, refined

Namer = Callable[[Floats, Floats], str | None]  # from each subject's probability of a type, and draws of its mean

LEAST_SUBJECTS, MOST_PARAMETERS = 8, 24
LEAST_CHOICES = 4  # for each parameter; with fewer, no sign of differences is no sign that there are none
DIFFER = 0.025  # the p-value below which subjects are taken to differ
FAR = "lies far from everybody else"
CHAINS, SHUFFLES, PARTS = 4, 1199, 8


@dataclass(frozen=True)
class Search:
    """The slow steps of a verdict, for a caller who needs them too."""

    model: Individuals
    seed: int

    @cached_property
    def fitted(self) -> tuple[Sites, Normal]:
        return fit_sites(self.model, np.ones(len(self.model.subject), bool))

    @cached_property
    def units(self) -> Normal:
        sites, cover = self.fitted
        if len(self.model.subjects) >= LEAST_SUBJECTS:
            return population(sites, 30)
        return Normal(0 * cover.mean, np.eye(len(cover.mean)))

    @cached_property
    def found(self) -> Partitions:
        rules = _simple(self.model, np.ones(len(self.model.subject), bool))
        return _partitions(self.fitted[0].in_units_of(self.units), rules, (self.seed, 2), CHAINS, 1200)


def judge(
    model: Individuals, seed: int, *, checked: bool = True, namer: Namer | None = None, search: Search | None = None
) -> Verdict:
    """Without `checked`, it leaves out the simulations and the halves, and is the same otherwise."""
    rng, subjects = np.random.default_rng([seed, 1]), pd.Index(model.subjects, name="subject")
    if len(model.wide.mean) > MOST_PARAMETERS:
        return parts.undecided(
            model.subjects, f"The verdict takes at most {MOST_PARAMETERS} parameters for each subject."
        )
    rows, first = np.ones(len(model.subject), bool), first_half(model.subject, rng)
    search = search or Search(model, seed)
    (wide_sites, cover), units, found = search.fitted, search.units, search.found
    sites, scale = wide_sites.in_units_of(units), units.within(cover)
    rules = list(model.simple_rules(rows))
    enough = len(subjects) >= LEAST_SUBJECTS
    types, stray = found.types if enough else 1, found.stray * [enough / 1.3, *[1] * len(rules)]
    explained = (stray[:, 0] < 0.7) & (stray[:, 1:].sum(axis=1) < 0.7)
    why = {str(subjects[n]): [FAR, *rules][stray[n].argmax()] for n in np.flatnonzero(~explained)}
    drawn = found.labelled(types)
    membership = (drawn.sum(axis=0) + drawn.mean(axis=(0, 1))) / (len(drawn) + 1)
    membership /= membership.sum(axis=1, keepdims=True)
    points = scale.at(found.own)

    checks = {"p_types": found.support(max(2, types))} if enough else {}
    finding: Finding = "types" if types > 1 else "undecided"
    if explained.sum() < LEAST_SUBJECTS and types == 1:
        reasons = [f"It takes at least {LEAST_SUBJECTS} subjects who fit the model to tell whether there are types."]
    elif types > 1:
        checks["mean_probability"] = float(membership[explained].max(axis=1).mean())
        reasons = _reasons_for_types(found, checks["mean_probability"])
    else:
        checks["p_alike"] = _p_alike(model, scale, explained, rng)
        informed = np.median(np.bincount(model.subject)[explained]) >= LEAST_CHOICES * max(2, len(scale.mean))
        checks["reliability"] = float(1 - np.linalg.eigvalsh(sites.of(explained).posteriors()[1].mean(axis=0))[0])
        reliable = checks["reliability"] >= _reliable(explained.sum())
        if informed and checks["p_alike"] >= DIFFER:
            finding = "one-type"
        elif informed and reliable and checks["p_types"] < partition.ANNOUNCED / 2:
            finding = "continuum"
        checks |= rehearsal.without_types(sites.of(explained), seed) if checked else {}
        reasons = _reasons_without_types(checks, finding, int(explained.sum()))
    reasons += parts.set_aside_sentence(why)
    if checked and "p_types" in checks and explained.sum() >= min(LEAST_SUBJECTS, len(subjects) / 2):
        halves = [_half(model, own, wide_sites, cover).in_units_of(units) for own in (first, ~first)]
        if types > 1:
            simple = [_simple(model, own) for own in (first, ~first)]
            more = [
                rehearsal.with_types(sites, found, drawn, explained, seed),
                _halves_typed(halves, simple, np.eye(types)[membership.argmax(axis=1)], explained, seed),
            ]
        else:
            more = [_halves_correlated(model, halves, scale, explained)]
        for figures, sentence in more:
            checks |= figures
            reasons.append(sentence)

    followed = [_rule_of(found, membership[:, k] * explained, model.simple_rules(rows)) for k in range(types)]
    groups = _groups(model, points, drawn * explained[:, None], followed, namer, rng)
    correction = model.log_likelihood(points.swapaxes(0, 1), rows) - sites.at(found.own.swapaxes(0, 1))
    weights = softmax(np.nan_to_num(correction, nan=-1e12, posinf=-1e12, neginf=-1e12), axis=1).clip(
        max=len(points) ** -0.5
    )
    estimates = parts.own_estimates(list(subjects), model.measures(points.swapaxes(0, 1)), weights)
    return Verdict(
        finding=finding,
        types=groups,
        membership=pd.DataFrame(membership, subjects, [kind.name for kind in groups]),
        why_unexplained=why,
        reasons=tuple(reasons),
        estimates=estimates.sort_index(kind="stable").reset_index(drop=True),
        space=_space(model, wide_sites, cover).set_axis(subjects),
        checks=checks,
    )


def _reliable(subjects: int) -> float:
    """The part of the differences between subjects that must be no noise, for a gap among them to show."""
    return 0.75 if subjects < 60 else 0.6


def _simple(model: Individuals, rows: Rows) -> Floats:
    return np.array(list(model.simple_rules(rows).values())).reshape(-1, len(model.subjects)).T


def _partitions(sites: Sites, rules: Floats, seed: tuple[int, int], chains: int, length: int) -> Partitions:
    length = length if len(rules) < 400 else length // 2
    jobs = [(*seed, number) for number in range(chains)]
    return partition.joined(spread(partial(partition.chain, sites, rules, length, 100), jobs, "The verdict"))


def first_half(subject: Integers, rng: np.random.Generator) -> Rows:
    return _parts(subject, 2, rng) == 0


def _parts(subject: Integers, count: int, rng: np.random.Generator) -> Integers:
    """Each subject's rows, dealt out at random."""
    part = np.empty(len(subject), np.int64)
    part[np.lexsort((rng.random(len(subject)), subject))] = np.arange(len(subject)) % count
    return part


def _half(model: Individuals, rows: Rows, whole: Sites, cover: Normal) -> Sites:
    sites = Sites(whole.precision / 3, whole.shift / 3, whole.height)
    for count in (16, 16, 16, 32):
        sites, _ = refined(model, rows, sites, cover, count * max(4, len(cover.mean)))
    return sites


def _p_alike(model: Individuals, scale: Normal, explained: Rows, rng: np.random.Generator) -> float:
    """If all are alike, then which way one part of a subject's choices pulls the estimate says nothing of the others.

    The parts are shuffled between subjects. Directions in which their sums vary most count most.
    """
    size = len(scale.mean)
    points = np.broadcast_to(
        scale.at(np.vstack([np.eye(size), -np.eye(size)]) * 1e-2), (len(explained), 2 * size, size)
    )
    part, pulls = _parts(model.subject, min(PARTS, int(np.median(np.bincount(model.subject)))), rng), []
    for rows in (part == k for k in np.unique(part)):
        values = np.nan_to_num(model.log_likelihood(points, rows)[explained]).clip(-1e12, 1e12)
        counts = np.bincount(model.subject, rows)[explained].clip(min=1)
        pull = (values[:, :size] - values[:, size:]) / np.sqrt(counts)[:, None]
        pulls.append(pull - pull.mean(axis=0))
    left, lengths, _ = np.linalg.svd(np.vstack(pulls), full_matrices=False)
    whitened = np.split(left[:, lengths > 1e-6 * lengths.max()], len(pulls))

    def excess(total: Floats) -> float:
        return float(((np.linalg.eigvalsh(total.T @ total) - 1).clip(min=0) ** 2).sum())

    shuffled = np.array([excess(sum(map(rng.permutation, whitened), 0 * whitened[0])) for _ in range(SHUFFLES)])
    return float((1 + (shuffled >= excess(np.sum(whitened, axis=0)) - 1e-12).sum()) / (1 + SHUFFLES))


def _reasons_for_types(found: Partitions, sure: float) -> list[str]:
    types = found.types
    return [
        f"The subjects' own parameters form at least {types} clumps with clear valleys between them, with probability "
        f"{probability(found.support(types))}; that of more is {probability(found.support(types + 1))}. Types that "
        "shade into each other make one clump, whose name describes its average member.",
        f"On average a subject's likeliest type has a probability of {sure:.0%}. That allows for differences within "
        "each type, and for doubt about every estimate and about the number of types.",
    ]


def _reasons_without_types(checks: dict[str, float], finding: Finding, subjects: int) -> list[str]:
    differ = checks["p_alike"] < DIFFER
    reasons = [
        f"One part of a subject's choices {'predicts' if differ else 'does not clearly predict'} how the other parts "
        f"depart from everybody's ({p_is(checks['p_alike'])}), so "
        + ("subjects differ." if differ else "there is no sign that subjects differ.")
        + " But they made too few choices each for that to say much." * (not differ and finding == "undecided"),
        "The probability that their own parameters form two clumps with much the same members throughout, and a clear "
        "valley between them, is "
        f"{probability(checks['p_types'])}. Types are announced from {partition.ANNOUNCED:.0%}.",
    ]
    if differ and finding == "undecided" and checks["p_types"] < partition.ANNOUNCED / 2:
        reasons.append("Each subject is measured too roughly to tell a continuum from types that lie close together.")
    if "simulated_power" in checks:
        reasons.append(
            f"In simulated samples of {counted(subjects, 'subject')}, each measured as precisely as here, types were "
            f"announced for {checks['simulated_false_alarms']:.0%} of those from one population, and for "
            f"{checks['simulated_power']:.0%} of those from two distinct types with the same overall spread."
            + " So a gap could have been missed."
            * (differ and checks["simulated_power"] < 0.5)
        )
    return reasons


def _halves_typed(
    halves: Sequence[Sites], rules: Sequence[Floats], labels: Floats, explained: Rows, seed: int
) -> tuple[dict[str, float], str]:
    first, second = (
        _partitions(sites, own, (seed, 3 + n), 2, 600).as_types(labels * explained[:, None])[explained]
        for n, (sites, own) in enumerate(zip(halves, rules, strict=True))
    )
    return parts.halves_compared(first, second)


def _halves_correlated(
    model: Individuals, halves: Sequence[Sites], scale: Normal, explained: Rows
) -> tuple[dict[str, float], str]:
    first, second = (
        pd.DataFrame(model.measures(scale.at(sites.posteriors()[0][explained]))).rank() for sites in halves
    )
    with np.errstate(all="ignore"):
        each = first.corrwith(second).fillna(0)
    listed = ", ".join(f"{value:z.2f} for {name}" for name, value in each.items())
    return {"halves_correlate": float(each.max())}, (
        f"When each subject's choices are split in two, the rank correlation of the halves' estimates is {listed}."
    )


def _rule_of(found: Partitions, members: Floats, rules: Mapping[str, Floats]) -> str | None:
    """The simple rule that most members follow. The model may mimic one that is sure, but with absurd parameters."""
    for k, (name, own) in enumerate(rules.items()):
        following = np.maximum(found.member[..., COMPONENTS + k].mean(axis=0), np.abs(own) < 1.5)
        if members @ following > 0.7 * members.sum():
            return name
    return None


def _groups(
    model: Individuals,
    points: Floats,
    drawn: Floats,
    rules: Sequence[str | None],
    namer: Namer | None,
    rng: np.random.Generator,
) -> tuple[Group, ...]:
    """The members of each draw are reweighted at random (Rubin 1981), since they are only a sample of their type."""
    weights = (drawn + 1e-12) * rng.exponential(size=drawn.shape[:2])[..., None]
    shares, values = weights.sum(axis=1) / weights.sum(axis=(1, 2))[:, None], model.measures(points)
    groups: list[Group] = []
    for k, rule in enumerate(rules):
        own = weights[..., k]
        means = (own[..., None] * points).sum(axis=1) / own.sum(axis=1)[:, None]
        # Half the range of the middle 68% is a normal's SD, and holds for a ratio too, whose own SD may not exist.
        spreads = {
            name: float(np.ptp(np.quantile(each, [0.16, 0.84], weights=own, method="inverted_cdf")) / 2)
            for name, each in values.items()
        }
        name = rule or (EVERYONE if len(rules) == 1 else namer and namer(drawn[..., k].mean(axis=0), means))
        taken = not name or name in (kind.name for kind in groups)
        name = f"{name or 'type'} {k + 1}" if taken else name
        groups.append(parts.group(str(name), shares[:, k], {} if rule else model.measures(means), spreads))
    return tuple(groups)


def _space(model: Individuals, sites: Sites, cover: Normal) -> pd.DataFrame:
    """Estimates that owe nothing to the types, with the measures that tell subjects apart best in front."""
    means, covariances = sites.posteriors()
    space = pd.DataFrame(model.measures(cover.at(means)))
    blurred = (
        means + (np.linalg.cholesky(covariances) @ np.random.default_rng(0).normal(size=(*means.shape, 1)))[..., 0]
    )
    noise = (pd.DataFrame(model.measures(cover.at(blurred))) - space).abs().median()
    return space[(noise / (space - space.median()).abs().mean().clip(lower=1e-300)).sort_values(kind="stable").index]

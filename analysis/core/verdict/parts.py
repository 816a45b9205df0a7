"""The parts of a verdict that both ways of judging need."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.core.answer import EVERYONE, Group, Verdict
from analysis.core.display.blocks import counted
from analysis.core.mixture.component import Floats

ENDS = (0.025, 0.975)
SLACK = 0.1  # by which two halves may agree less than their probabilities imply, before that is remarked on


def group(name: str, shares: Floats, means: Mapping[str, Floats], spreads: Mapping[str, float]) -> Group:
    """From draws of its share, and of the mean of each of its parameters."""
    rows = [[np.median(own), own.std(), *np.quantile(own, ENDS), spreads[key]] for key, own in means.items()]
    table = pd.DataFrame(rows, list(means), ["estimate", "sd", "low", "high", "spread"], dtype=float)
    share, (low, high) = float(shares.mean()), np.quantile(shares, ENDS).tolist()
    return Group(name=name, share=share, share_low=min(low, share), share_high=max(high, share), parameters=table)


def own_estimates(subjects: Sequence[str], values: Mapping[str, Floats], weights: Floats) -> pd.DataFrame:
    """Medians and 95% intervals, from weighted draws. Both arrays are subjects by draws."""
    parts = []
    for name, own in values.items():
        own = np.broadcast_to(own, weights.shape)
        ends = np.quantile(own, [0.5, *ENDS], axis=1, weights=weights, method="inverted_cdf")
        parts.append(
            pd.DataFrame({"subject": subjects, "parameter": name, "estimate": ends[0], "low": ends[1], "high": ends[2]})
        )
    return pd.concat(parts) if parts else pd.DataFrame(columns=["subject", "parameter", "estimate", "low", "high"])


def halves_compared(first: Floats, second: Floats) -> tuple[dict[str, float], str]:
    """Two labels that are right with chances p and q agree with a chance of at least p + q - 1."""
    agree = float((first.argmax(axis=1) == second.argmax(axis=1)).mean())
    implied = float((first.max(axis=1) + second.max(axis=1) - 1).clip(min=0).mean())
    sentence = (
        f"When each subject's choices are split in two and the halves are classified apart, {agree:.0%} of subjects "
        f"get the same type twice; the halves' own probabilities imply at least {implied:.0%}."
    )
    if agree < implied - SLACK:
        sentence += " So subjects vary more than the model allows, and its probabilities are too high."
    return {"halves_agree": agree, "halves_implied": implied}, sentence


def set_aside_sentence(why: Mapping[str, str]) -> list[str]:
    by_cause: dict[str, list[str]] = {}
    for subject, cause in why.items():
        by_cause.setdefault(cause, []).append(subject)
    parts = [
        f"{'each of subjects' if len(ids) > 1 else 'subject'} {', '.join(ids[:8])}"
        f"{f' and {len(ids) - 8:,} more' * (len(ids) > 8)} {cause}"
        for cause, ids in by_cause.items()
    ]
    return (
        [f"No type describes {counted(len(why), 'subject')}, left out of the shares: {'; '.join(parts)}."]
        if why
        else []
    )


def joined(parts: Mapping[str, Verdict]) -> Verdict:
    """Of separate populations, such as a game's roles. Shares are then of all subjects."""
    everyone = max(1, sum(len(part.explained) for part in parts.values()))
    types = []
    for key, part in parts.items():
        for kind in part.types:
            shares = {
                n: getattr(kind, n) * len(part.explained) / everyone for n in ("share", "share_low", "share_high")
            }
            types.append(replace(kind, name=f"{key}: {kind.name}", **shares))
    findings = {part.finding for part in parts.values()}
    return Verdict(
        finding="undecided" if findings == {"undecided"} else "types" if len(parts) > 1 else findings.pop(),
        types=tuple(types),
        membership=pd.concat([part.membership.add_prefix(f"{key}: ") for key, part in parts.items()]).fillna(0.0),
        why_unexplained={subject: why for part in parts.values() for subject, why in part.why_unexplained.items()},
        reasons=tuple(f"{key}: {text}" for key, part in parts.items() for text in (part.headline, *part.reasons)),
        estimates=pd.concat([part.estimates for part in parts.values()], ignore_index=True),
        space=pd.concat([part.space for part in parts.values()]),
    )


def undecided(subjects: Sequence[str], reason: str) -> Verdict:
    index = pd.Index(subjects, name="subject")
    return Verdict(
        finding="undecided",
        types=(group(EVERYONE, np.ones(1), {}, {}),),
        membership=pd.DataFrame({EVERYONE: 1.0}, index),
        why_unexplained={},
        reasons=(reason,),
        estimates=own_estimates([], {}, np.empty(0)),
        space=pd.DataFrame({"no estimates": 0.0}, index),
    )

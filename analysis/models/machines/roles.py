"""Separate populations for the players of a game. The posterior factors by player (section 3.5)."""

from collections.abc import Mapping
from dataclasses import replace
from math import hypot

import numpy as np
import pandas as pd

from analysis.core.results import Draws, Fit, Result
from analysis.models.machines.population import Inference, result_of
from experiments.tables.table import Table, natural_order

SHARE_DETAILS = ("share_sd", "share_low", "share_high")


def split_by_role(table: Table, column: str) -> dict[str, Table]:
    table.refuse(column, table.missing(column), "a role")
    role, subject = table.text(column), table.text("subject")
    changes = (role != role.groupby(subject).transform("first")).to_numpy()
    if changes.any():
        raise table.error(
            int(changes.argmax()),
            f"subject {subject[changes].iloc[0]!r} has a second role. To give a subject a machine for each role, add "
            f"--column subject={column}+{table.headings['subject']}",
        )
    return {name: table.where((role == name).to_numpy()) for name in natural_order(role)}


def joint_result(inferences: Mapping[str, Inference]) -> Result:
    """Each role's fits, and one that joins the selected ones. With one or two roles, each plays the other."""
    opponents = list(inferences.values())[::-1] if len(inferences) <= 2 else [None] * len(inferences)
    results = {role: result_of(own, other) for (role, own), other in zip(inferences.items(), opponents, strict=True)}
    joint = _joined({role: result.best for role, result in results.items()})
    checks: dict[str, list[pd.DataFrame]] = {}
    for role, result in results.items():
        for name, frame in result.checks.items():
            checks.setdefault(name, []).append(frame.assign(role=role))
    return Result(
        model="machines",
        n_subjects=len(joint.membership),
        n_observations=sum(result.n_observations for result in results.values()),
        selected=joint.name,
        fits=(*(replace(f, name=f"{role}: {f.name}") for role, r in results.items() for f in r.fits), joint),
        warnings=tuple(f"{role}: {text}" for role, result in results.items() for text in result.warnings),
        checks={name: pd.concat(frames, ignore_index=True) for name, frames in checks.items()},
    )


def _joined(fits: Mapping[str, Fit]) -> Fit:
    """Its shares are of all subjects, so that they add to one."""
    membership = pd.concat([fit.membership.add_prefix(f"{role}: ") for role, fit in fits.items()]).fillna(0.0)
    types = []
    for role, fit in fits.items():
        part = len(fit.membership) / len(membership)
        for kind in fit.types:
            details = {**kind.details, **{key: part * kind.details[key] for key in SHARE_DETAILS}, "role": role}
            types.append(replace(kind, name=f"{role}: {kind.name}", share=part * kind.share, details=details))
    return Fit(
        name="all roles: K=" + "+".join(str(len(fit.types)) for fit in fits.values()),
        log_likelihood=sum(fit.log_likelihood for fit in fits.values()),
        log_evidence=sum(fit.log_evidence or 0 for fit in fits.values()),
        types=tuple(types),
        membership=membership,
        criteria={"log_evidence_error": hypot(*(fit.criteria["log_evidence_error"] for fit in fits.values()))},
        draws=_joined_draws(fits, len(membership)),
        diagnostics={"converged": all(fit.diagnostics["converged"] for fit in fits.values())},
    )


def _joined_draws(fits: Mapping[str, Fit], subjects: int) -> dict[str, Draws]:
    """The roles are independent, so any pairing of their draws will do. Exact draws may be cut into any chains."""
    chains = max(len(fit.draws["share"]) for fit in fits.values())
    parts = [{name: own.reshape(chains, -1, len(f.types)) for name, own in f.draws.items()} for f in fits.values()]
    for part, fit in zip(parts, fits.values(), strict=True):
        part["share"] = part["share"] * len(fit.membership) / subjects
    length = min(part["share"].shape[1] for part in parts)
    shared = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name][:, :length] for part in parts], axis=2) for name in shared}

"""The dilemma's report: the answer first, then the machines, who plays which, cooperation and diagnostics."""

import math

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Plot, Section, Text, counted, grid, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result, Type
from analysis.report.skeleton import Findings, how_sure
from analysis.tasks.dilemma import figures
from analysis.tasks.dilemma.report_details import cluster_grid, questions_section, selection_section, sfem_section
from experiments.tasks.dilemma.model import LIBRARY


def report(choices: pd.DataFrame, machines: Result, sfem: Result) -> Findings:
    """`choices` are the subjects' own."""
    types = dict(machines.checks["subjects"][["subject", "type"]].to_numpy())
    names = [kind.name for kind in machines.best.types]
    play = Plot(
        "The share of moves that were cooperative. Few supergames reach the late rounds, so those are noisy.",
        figures.cooperation(choices, types, names if len(names) > 1 else ()),
    )
    sure = f" {how_sure(machines.checks['subjects'])}" * (len(names) > 1)
    noise = []
    if "realised" in choices and len(noisy := choices.dropna(subset="realised")):
        noise.append(
            Text(
                f"Noise reversed {(noisy['choice'] != noisy['realised']).mean():.1%} of the moves that were subject to"
                " it. Cooperation and the strategies' moves are those that subjects chose, while strategies react to"
                " the moves that were played."
            )
        )
    return Findings(
        results=(machines, sfem),
        observations=counted(machines.n_observations, "choice"),
        headline=_headline(machines),
        answer=[Text(f"{(choices['choice'] == 'c').mean():.0%} of the moves were cooperative.{sure}"), *noise],
        warnings=machines.warnings,
        types=[_types(machines)],
        first=[Section("The machines", _machines(machines))],
        who=_subjects(choices, machines, sfem),
        play=[Section("Cooperation", [play])],
        estimates=[sfem_section(sfem), questions_section(machines), selection_section(machines)],
    )


def _likeness(kind: Type) -> str:
    return f"like {kind.details['nearest']}" if not kind.name.startswith("type ") else "like no named strategy"


def _headline(machines: Result) -> str:
    played = [kind for kind in machines.best.types if kind.details["n_assigned"]]
    if machines.n_subjects == 1:
        return f"Subject {machines.best.membership.index[0]} plays {_likeness(played[0])}."
    if len(played) == 1:
        return f"One machine describes all {machines.n_subjects} subjects best, and it plays {_likeness(played[0])}."
    parts = ", ".join(f"{kind.details['n_assigned']} {_likeness(kind)}" for kind in played)
    return f"The {machines.n_subjects} subjects play {len(played)} machines: {parts}."


def _types(machines: Result) -> Block:
    best = machines.best
    table = machines.checks["payoffs"].assign(
        subjects=[kind.details["n_assigned"] for kind in best.types],
        share=[kind.share for kind in best.types],
        nearest=[_nearest(kind) for kind in best.types],
        agreement=[kind.details.get("agreement", math.nan) for kind in best.types],
    )
    columns: Columns = {
        "type": ("Machine", ""),
        "subjects": ("Subjects", ".0f"),
        "share": ("Share", ".0%"),
        "nearest": ("Nearest named strategy", ""),
        "agreement": ("Same move", ".0%"),
        "payoff": ("Payoff", ",.1f"),
        "best_response": ("Best response's", ",.1f"),
    }
    caption = (
        "Each subject is counted under their likeliest machine. Same move: how often the machine and the named strategy"
        " agree after the histories that its subjects met. Payoffs are expected points in a round against this"
        " population. The best response knows the population, but not which machine it faces."
    )
    return grid(caption, table, columns)


def _nearest(kind: Type) -> str:
    if "nearest" not in kind.details:
        return "a spare type, which is nobody's likeliest"
    name, others = kind.details["nearest"], kind.details["as_near"]
    listed = ", ".join(others[:3]) + (f" and {len(others) - 3} more" if len(others) > 3 else "")
    return f"{name} {LIBRARY[name].description}" + (f" (as near: {listed})" if others else "")


def _machines(machines: Result) -> list[Block]:
    caption = (
        "A circle is a state, with its likelier move and that move's probability. Every supergame starts at the black"
        " arrow. The other arrows say where the machine goes after a round, own move first: cd means that it cooperated"
        " and the other defected. A transition that the data leave open is not drawn."
    )
    return [Plot(caption, figures.diagrams(machines.best.types)), cluster_grid(machines.best)]


def _subjects(choices: pd.DataFrame, machines: Result, sfem: Result) -> list[Block]:
    membership, named = machines.best.membership, sfem.best.membership
    table = machines.checks["subjects"].set_index("subject")
    table = table.assign(
        cooperation=(choices["choice"] == "c").groupby(choices["subject"]).mean(),
        strategy=named.round(9).idxmax(axis=1),
        strategy_probability=named.max(axis=1),
    )
    table = table.iloc[membership.to_numpy().argmax(axis=1).argsort(kind="stable")].reset_index()
    columns: Columns = {
        "subject": ("Subject", ""),
        "type": ("Machine", ""),
        "probability": ("Probability", probability),
        "states": ("Expected states", ".1f"),
        "strategy": ("Of the six standard strategies", ""),
        "strategy_probability": ("Probability", probability),
        "cooperation": ("Cooperated", ".0%"),
        "choices": ("Choices", ",.0f"),
    }
    subjects = grid("Each subject's likeliest inferred machine, and likeliest standard strategy.", table, columns)
    if len(membership.columns) == 1:
        return [subjects]
    return [Plot("Each subject's probability of each machine.", membership_plot(membership)), subjects]

"""The parts of the dilemma's report that a reader turns to later."""

import math

import pandas as pd

from analysis.core.convergence import ESS_LIMIT, R_HAT_LIMIT
from analysis.core.display.blocks import Block, Columns, Grid, Section, Text, grid, probability
from analysis.core.results import Fit, Result
from analysis.models.machines.population import CLEAR_FACTOR
from analysis.report.skeleton import fits_table
from experiments.tasks.dilemma.model import LIBRARY

CLUSTERS_SHOWN = 3


def cluster_grid(fit: Fit) -> Grid:
    rows = []
    for kind in fit.types:
        for cluster in kind.details["clusters"][: CLUSTERS_SHOWN if kind.details["n_assigned"] else 0]:
            row = {"type": kind.name, "probability": cluster["probability"]}
            for state, (chances, to) in enumerate(zip(cluster["actions"], cluster["transitions"], strict=True), 1):
                successors = " ".join(str(successor or "X") for successor in to.values())
                row[f"state {state}"] = f"C {probability(chances['c'])} → {successors}"
            rows.append(row)
    table = pd.DataFrame(rows)
    columns: Columns = {
        "type": ("Machine", ""),
        "probability": ("Probability", probability),
        **{name: (name.capitalize(), "") for name in table.columns[2:]},
    }
    caption = (
        "The likeliest clusters of machines (the paper's Tables 6 and 7). Each state shows its chance of cooperating,"
        " and the next state after cc, cd, dc and dd. X is a don't care: every value is about as likely."
    )
    return grid(caption, table, columns)


def sfem_section(sfem: Result) -> Section:
    fit = sfem.best
    table = pd.concat(kind.parameters for kind in fit.types).assign(
        strategy=[kind.name for kind in fit.types],
        meaning=[LIBRARY[kind.name].description for kind in fit.types],
        subjects=[kind.details["n_assigned"] for kind in fit.types],
    )
    columns: Columns = {
        "strategy": ("Strategy", ""),
        "meaning": ("Behaviour", ""),
        "subjects": ("Subjects", ".0f"),
        "estimate": ("Share", ".1%"),
    }
    caption = "Maximum likelihood."
    if fit.diagnostics["bootstrap"]:
        columns |= {"sd": ("Standard error", ".1%"), "low": ("95% from", ".1%"), "high": ("to", ".1%")}
        caption += f" Errors come from {fit.diagnostics['bootstrap']:,} resamples of the subjects."
    text = (
        "Strategy frequency estimation assumes that everyone follows one of six standard strategies, and makes the"
        f" other move by mistake with one common probability, here {fit.parameters['estimate']['tremble']:.1%}."
    )
    notices = [Text(warning, "notice") for warning in sfem.warnings]
    return Section("Standard strategies", [Text(text), grid(caption, table, columns), *notices])


def questions_section(machines: Result) -> Section:
    mean, variance = (machines.checks["questions"].set_index("question")[name] for name in ("mean", "variance"))
    rows = [
        ("Does one machine make up more than half of the population?", probability(mean["majority"])),
        ("Has some machine a state that it never leaves?", probability(mean["absorbing_state"])),
        (
            "How many states has a random subject's machine?",
            f"{mean['states']:.2f} (SD {math.sqrt(variance['states']):.2f})",
        ),
        (
            "How likely is a random subject to cooperate at first?",
            f"{mean['first_move_c']:.0%} (SD {math.sqrt(variance['first_move_c']):.0%})",
        ),
    ]
    caption = (
        "Posterior probabilities and means, averaged over the number of types. A machine with one state never leaves"
        " it. The probability that any two subjects share a machine is in fits/machines.json."
    )
    columns: Columns = {"question": ("Question", ""), "answer": ("Answer", str)}
    return Section("The population", [grid(caption, pd.DataFrame(rows, columns=list(columns)), columns)])


def selection_section(machines: Result) -> Section:
    table = fits_table(machines).assign(types=[len(fit.types) for fit in machines.fits])
    table["occupied"] = [sum(kind.details["n_assigned"] > 0 for kind in fit.types) for fit in machines.fits]
    columns: Columns = {
        "types": ("Types", ".0f"),
        "occupied": ("With members", ".0f"),
        "probability": ("Probability", probability),
        "log_evidence": ("Log evidence", ",.2f"),
        "method": ("Method", ""),
    }
    blocks: list[Block] = [
        Text(
            "The evidence is how likely the choices are, averaged over all machines of up to three states. A spare type"
            " that nobody plays costs little evidence, so the data can rule out too few types but seldom too many."
            f" The report therefore shows the fewest types that are at least 1/{CLEAR_FACTOR} as likely as the best."
        )
    ]
    caption = "The evidence and the assignments are exact: they sum over every machine and every partition of subjects."
    if "r_hat_max" in table:
        columns |= {
            "log_evidence_error": ("Error of log evidence", ".2f"),
            "r_hat_max": ("Worst R-hat", ".3f"),
            "ess_min": ("Fewest effective draws", ",.0f"),
        }
        caption = (
            f"R-hat compares the chains and should be below {R_HAT_LIMIT}, with {ESS_LIMIT} effective draws or more."
        )
    return Section("How many types?", [*blocks, grid(caption, table, columns, mark="selected")])

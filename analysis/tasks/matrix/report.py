"""The 3x3 games' report: the answer first, then play, estimates and tests."""

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Grid, Plot, Section, Text, counted, grid, p_value, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result
from analysis.models.level_k.calculator import LEAST_IN_GROUP, cutoffs
from analysis.models.level_k.identification import NOT_IDENTIFIED
from analysis.models.level_k.mixture import COLUMNS
from analysis.models.level_k.sample import Sample
from analysis.report.skeleton import Findings, how_sure
from analysis.tasks.matrix import figures
from experiments.tasks.matrix.games import MOVES

MEANINGS = {
    "level-0": "chooses at random",
    "level-1": "expects the others to choose at random",
    "level-2": "expects the others to be level-1",
    "nash": "expects the others to play the equilibrium",
    "worldly": "expects a mix of naive and equilibrium players",
    "maximax": "goes for the row with the highest payoff",
}
ACCOUNTS = {
    "errors": "Computational errors",
    "priors": "Diverse priors",
    "encompassing": "Encompassing",
    "published": "Published model",
}
VERDICTS = {
    "errors": "The chi-square test does not reject errors in calculating as all that sets members of a type apart.",
    "priors": "The chi-square test does not reject diverse beliefs as all that sets members of a type apart.",
    "encompassing": "It takes both errors and diverse beliefs to explain why members of one type choose differently.",
}
CAUTION = "That takes the estimates as exact, so with a few dozen subjects the types are less sure than they look."
SYMBOLS = {"gamma": "γ", "sigma": "σ", "mu": "μ", "epsilon": "ε", "share": "share"}  # noqa: RUF001
TEST: Columns = {"statistic": ("Chi-square", ".2f"), "df": ("df", ".0f"), "p": ("p", p_value)}
MARKS = "* is on a bound, or fits as well there. NI is not identified."


def report(sample: Sample, result: Result) -> Findings:
    subjects, published = result.checks["subjects"], result.selected == "published"
    types = pd.DataFrame(
        {"type": kind.name, "meaning": MEANINGS[kind.name], "share": kind.share, **kind.details}
        for kind in result.best.types
    )
    columns: Columns = {
        "type": ("Type", ""),
        "meaning": ("Behaviour", ""),
        "n_assigned": ("Subjects", ".0f"),
        "share": ("Published share" if published else "Estimated share", ".0%"),
    }
    sentences = [how_sure(subjects)] if published else [f"{how_sure(subjects)} {CAUTION}", VERDICTS[result.best.name]]
    return Findings(
        results=(result,),
        observations=counted(result.n_observations, "choice"),
        headline=_headline(subjects, types, published),
        answer=[Text(text) for text in sentences if len(subjects) > 1],
        warnings=result.warnings,
        types=[grid("Each subject is counted in their likeliest type.", types, columns)],
        who=_subjects(result),
        play=[Section("How they played", _play(result))],
        estimates=[Section("Estimates", _estimates(result))],
        checks=[
            Section("Errors or beliefs?", _accounts(sample, result) if "variants" in result.checks else []),
            Section("The calculator", _calculator(sample, result)),
        ],
    )


def _headline(subjects: pd.DataFrame, types: pd.DataFrame, published: bool) -> str:
    if len(subjects) == 1:
        only = subjects.iloc[0]
        headline = f"Subject {only['subject']} is closest to the published {only['type']} type"
        return f"{headline}, with probability {probability(only['probability'])}."
    found = types[types["n_assigned"] > 0].sort_values("n_assigned", ascending=False, kind="stable")
    listed = ", ".join(f"{count} {name}" for count, name in zip(found["n_assigned"], found["type"], strict=True))
    return f"{'Against the published types, the' if published else 'The'} {len(subjects)} subjects are {listed}."


def _subjects(result: Result) -> list[Block]:
    membership = result.best.membership
    table = pd.concat([result.checks["subjects"], membership.reset_index(drop=True)], axis=1)
    columns: Columns = {
        "subject": ("Subject", ""),
        "type": ("Type", ""),
        **{name: (name, probability) for name in membership.columns},
        "games": ("Games answered", ".0f"),
        "calculator": ("Calculator", ""),
    }
    caption = "Each subject's probability of each type."
    return [
        *([Plot(caption, membership_plot(membership))] if len(table) > 1 else []),
        grid("The type of each subject.", table, columns),
    ]


def _play(result: Result) -> list[Block]:
    choices = result.checks["choices"]
    games = []
    for name, rows in choices.groupby("game", sort=False):
        game = {"game": name, "nash": ", ".join(f"{chance:.2f}" for chance in rows["nash"])}
        for row in rows.to_dict("records"):
            game[row["row"]] = ", ".join(f"{row[move]:g}" for move in MOVES)
            game[f"n {row['row']}"] = row["chosen"]
            if row["nash"] == 1:
                game["nash"] = row["row"]
        games.append(game)
    columns: Columns = {
        "game": ("Game", ""),
        **{move: (f"Row {move} earns", "") for move in MOVES},
        "nash": ("Equilibrium", ""),
        **{f"n {move}": (f"Chose {move}", ".0f") for move in MOVES},
    }
    titles = {fit.name: ACCOUNTS[fit.name] for fit in result.fits}
    blocks: list[Block] = [
        grid("Payoffs against A, B and C, and the choices made (the paper's Table 1).", pd.DataFrame(games), columns)
    ]
    if result.n_subjects > 1:
        caption = "How often each row of each game was chosen, against the model's prediction (Figure 3)."
        blocks.append(Plot(caption, figures.predicted_and_observed(choices, titles)))
    if "goodness_of_fit" in result.checks:
        blocks.append(_tests("Goodness of fit. A small p is a poor fit.", result.checks["goodness_of_fit"]))
    if "out_of_sample" in result.checks:
        table = result.checks["out_of_sample"]
        caption = (
            f"Whether estimates from some games hold in others. Subset II is games {table['games'].iloc[-1]}, and "
            "subset I the rest. A small p says that they do not."
        )
        blocks.append(_tests(caption, table, {"subset": ("Subset", ""), "estimates_from": ("Estimates from", "")}))
    return blocks


def _estimates(result: Result) -> list[Block]:
    text = (
        f"{SYMBOLS['gamma']} is the precision of a type's choices, and σ the spread of its beliefs. Its prior gives "
        "the weight ε to level-1 players of precision μ, and the rest to the equilibrium."
    )
    estimates = result.checks["estimates"]
    if result.selected == "published":
        caption = "Haruvy, Stahl and Wilson (2001), Table 3, encompassing model."
    elif replicates := result.best.diagnostics["replicates"]:
        caption = f"Maximum likelihood, with 95% intervals from {replicates} bootstrap replicates (Table 2). {MARKS}"
    else:
        caption = f"Maximum likelihood (Table 2). {MARKS}"
    likelihoods = {ACCOUNTS[fit.name]: fit.log_likelihood for fit in result.fits}
    return [
        Text(text),
        *_side_by_side(caption, estimates.assign(column=estimates["variant"].map(ACCOUNTS)), likelihoods),
    ]


def _accounts(sample: Sample, result: Result) -> list[Block]:
    text = (
        "Members of one type may differ because they miscalculate, or because their beliefs differ. The encompassing "
        "model allows both, and each single account is tested against it. The better of those that the chi-square "
        f"test does not reject at 5% classifies the subjects, or else the encompassing one. Here that is: "
        f"{ACCOUNTS[result.best.name].lower()}."
    )
    caption = (
        "How the accounts differ for a level-1 player (Figure 1). A point is a mix of A, B and C, and each area holds "
        "the beliefs to which one row is best. With no diversity, play is at the best response to the centre. As "
        "diversity grows, it moves along a line to the mark."
    )
    return [
        Text(text),
        _tests("Likelihood-ratio tests. A small p rejects the account.", result.checks["variants"]),
        Plot(caption, figures.paths(sample.games)),
    ]


def _calculator(sample: Sample, result: Result) -> list[Block]:
    subjects, use = result.checks["subjects"], result.checks["board"].mean(numeric_only=True)
    best, others = subjects["best_responses"].sum(), subjects["other_responses"].sum()
    text = (
        f"Per game, a subject calculated {use['hypotheses']:.2f} hypotheses, came back {use['revisits']:.2f} times and "
        f"revised {use['revisions']:.2f} times. {1 - (best + others) / result.n_observations:.0%} of the choices had "
        "no hypothesis before them."
    ) + (f" Of the rest, {best / (best + others):.0%} were best responses to the last one." if best + others else "")
    undetermined, user = cutoffs(len(sample.games))
    caption = f"The difference criterion (Figure 4). Users score at least {user}, and nonusers below {undetermined}."
    blocks: list[Block] = [Text(text), Plot(caption, figures.calculator_histogram(subjects, len(sample.games)))]
    if "calculator_estimates" not in result.checks:
        none = f"A group is fitted apart if it has at least {LEAST_IN_GROUP} subjects and is not the whole sample."
        return blocks if result.selected == "published" else [*blocks, Text(none, "aside")]
    table = result.checks["calculator_estimates"]
    table = table.assign(
        column=table["variant"].map(ACCOUNTS) + ", " + table["subjects"].astype(str) + " " + table["calculator"] + "s"
    )
    likelihoods = dict(zip(table["column"], table["log_likelihood"], strict=True))
    return [
        *blocks,
        *_side_by_side(f"Estimates by group (Table 3). {MARKS}", table, likelihoods),
        _tests(
            "Each account against the encompassing model.",
            result.checks["calculator_variants"],
            {"calculator": ("Group", "")},
        ),
    ]


def _tests(caption: str, tests: pd.DataFrame, labels: Columns | None = None) -> Grid:
    columns: Columns = {"variant": ("Model", ""), **(labels or {}), **TEST}
    if "p_bootstrap" in tests and tests["p_bootstrap"].notna().any():
        columns["p_bootstrap"] = ("p by bootstrap", p_value)
    return grid(caption, tests.assign(variant=tests["variant"].map(ACCOUNTS)), columns)


def _side_by_side(caption: str, estimates: pd.DataFrame, likelihoods: dict[str, float]) -> list[Grid]:
    """The shares, and then the other parameters, with a column for each value of `column`."""
    rows: dict[str, dict[str, str]] = {}
    for row in sorted(estimates.to_dict("records"), key=lambda row: (COLUMNS.index(row["parameter"]), row["name"])):
        cell = "NI" if row["status"] == NOT_IDENTIFIED else f"{row['estimate']:.3f}" + "*" * bool(row["status"])
        interval = f" ({row['low']:.3f} to {row['high']:.3f})" if pd.notna(row["low"]) else ""
        label = f"{SYMBOLS[row['parameter']]}, {row['type']}"
        rows.setdefault(label, {"label": label, "parameter": row["parameter"]})[row["column"]] = cell + interval
    fit = {name: f"{value:.3f}".replace("-", "−") for name, value in likelihoods.items()}
    table = pd.DataFrame([*rows.values(), {"label": "log-likelihood", "parameter": "share", **fit}])
    columns: Columns = {"label": ("Parameter", ""), **{name: (name, str) for name in likelihoods}}
    shares = table["parameter"] == "share"
    rest = f"The types' parameters{' by group' if 'calculator' in estimates else ''}."
    return [grid(caption, table[shares], columns), grid(rest, table[~shares], columns)]

"""The bandit's report: the answer and the state of the tracking first, then play, estimates and comparisons."""

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Plot, Section, Text, counted, grid, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result
from analysis.models.learning.errors import ON_A_BOUND
from analysis.models.learning.likelihoods import NAMES
from analysis.models.learning.model import FEW_CHOICES, classification
from analysis.models.shared.bandit_trials import EVENTS
from analysis.report.skeleton import Findings, how_sure
from analysis.tasks.bandit.figures import play_plot
from analysis.tasks.bandit.report_gaze import belief_section, checks_section, quality_section
from analysis.tasks.bandit.report_rules import comparison_section, estimates_section
from analysis.tasks.bandit.wording import AFTER, MEANINGS, with_error
from experiments.tasks.bandit.rules import BanditDesign


def report(design: BanditDesign, learning: Result, gaze: Result | None) -> Findings:
    identified = gaze is not None and gaze.best.diagnostics["identified"]
    beliefs = [belief_section(gaze, alike=learning.selected in NAMES), checks_section(gaze)] if gaze else []
    return Findings(
        results=(learning, gaze) if gaze else (learning,),
        observations=counted(learning.n_observations, "paid choice"),
        headline=_headline(learning),
        answer=[_answer(learning, gaze)],
        warnings=[warning for warning in learning.warnings if ON_A_BOUND not in warning],
        types=[_types(learning.checks["subjects"])],
        first=[quality_section(learning.checks["gaze_quality"])],
        who=_subjects(learning),
        play=[Section("How they played", _play(learning))],
        estimates=[estimates_section(learning), *beliefs],
        checks=[comparison_section(learning, design, with_gaze=identified)],
    )


def _headline(result: Result) -> str:
    people = result.checks["subjects"]
    if len(people) == 1:
        only = people.iloc[0]
        if only["choices"] < FEW_CHOICES:
            return f"Subject {only['subject']} made {only['choices']} paid choices, too few to say how they learn."
        if not only["beats_coin"]:
            return f"No learning rule describes subject {only['subject']} better than tossing a coin."
        return (
            f"Subject {only['subject']} is closest to {only['type']} learning, with probability "
            f"{probability(only['probability'])}."
        )
    if not people["beats_coin"].any():
        return f"No learning rule describes any of the {len(people)} subjects better than tossing a coin."
    if result.selected in NAMES:
        return f"One rule describes the {len(people)} subjects best: {result.selected} learning."
    counts = people["type"].value_counts()
    if len(counts) == 1:
        return f"All {len(people)} subjects are closest to {counts.index[0]} learning."
    parts = ", ".join(f"{count} {name}" for name, count in counts.items())
    return f"The {len(people)} subjects learn in {len(counts)} ways: {parts}."


def _answer(learning: Result, gaze: Result | None) -> Text:
    people, played = learning.checks["subjects"], learning.checks["totals"].iloc[0]
    sentences = [
        f"They won {played['wins'] / learning.n_observations:.1%} of their trials. In the long run optimal play wins "
        f"{played['optimal']:.1%}, and choosing at random {played['random']:.1%}."
    ]
    if learning.selected in NAMES and people["type"].nunique() > 1:
        sentences.append(
            "Some lean to another rule, as counted below, but BIC finds too little evidence that they differ."
        )
    elif len(people) > 1:
        sentences.append(how_sure(people))
    if not len(quality := learning.checks["gaze_quality"]):
        sentences.append("No gaze was recorded, so this report rests on choices alone.")
    elif (quality["problems"] == "").all() and not quality["tracker"].str.contains("mouse").any():
        sentences.append("The tracking of gaze passes every check.")
    if gaze and gaze.best.diagnostics["identified"]:
        green, unsure, blue = map(probability, gaze.best.parameters["estimate"].iloc[:3])
        sentences.append(
            f"By the beliefs estimated from gaze, blue is chosen {blue} of the time when it is believed good, {unsure} "
            f"when unsure, and {green} when green is believed good."
        )
    elif gaze:
        sentences.append("Gaze does not identify their beliefs.")
    return Text(" ".join(sentences))


def _types(people: pd.DataFrame) -> Block:
    table = pd.DataFrame({"type": list(MEANINGS), "meaning": list(MEANINGS.values())})
    table = table.join(people.groupby("type").agg(subjects=("wins", "size"), wins=("wins", "mean")), on="type")
    columns: Columns = {
        "type": ("Rule", ""),
        "meaning": ("Behaviour", ""),
        "subjects": ("Subjects", ".0f"),
        "wins": ("Trials won", ".1%"),
    }
    return grid("Each subject is counted under their likeliest rule.", table.fillna({"subjects": 0}), columns)


def _subjects(result: Result) -> list[Block]:
    fit = classification(result.fits)
    table = result.checks["subjects"].join(fit.membership, on="subject")
    table["own_best"] = table["own_best"].where(table["beats_coin"], "no better than a coin")
    columns: Columns = {
        "subject": ("Subject", ""),
        "type": ("Rule", ""),
        **{name: (f"P({name})", probability) for name in NAMES},
        "own_best": ("Best when fitted alone", ""),
        "choices": ("Choices", ",.0f"),
        "wins": ("Won", ".0%"),
    }
    caption = (
        "The probabilities are the mixture's, in which all who follow a rule share its parameters."
        if fit.name == "mixture"
        else "The probabilities weigh each subject's own four fits by BIC, and assume that one of them is right."
    )
    plots = [Plot("Each subject's probability of each rule.", membership_plot(fit.membership))] * (len(table) > 1)
    return [*plots, grid(caption, table, columns)]


def _play(result: Result) -> list[Block]:
    after = result.checks["choice_after"]
    cells = {event: list(map(with_error, after[event], after[f"{event}_sd"])) for event in EVENTS}
    table = pd.DataFrame({"subject": after["subject"].fillna("All"), "all": after["subject"].isna(), **cells})
    totals = {"green": "Chose green", "blue": "Chose blue", "wins": "Won", "losses": "Lost"}
    spread = {"mean": "Mean", "median": "Median", "p5": "5th percentile", "p95": "95th percentile"}
    blocks: list[Block] = [
        Plot(
            "Left: how often a choice is repeated. Right: how often the good machine is chosen once the two have "
            "swapped, with 95% intervals.",
            play_plot(after, result.checks["reversals"]),
        ),
        grid(
            "Choices and outcomes (the thesis's Table 2.1).",
            result.checks["totals"],
            {name: (head, ",.0f") for name, head in totals.items()},
        ),
    ]
    if len(measures := result.checks["measures"]):
        columns: Columns = {"measure": ("Measure", ""), "trials": ("Trials", ",.0f")}
        columns |= {name: (head, ".2f") for name, head in spread.items()}
        blocks.append(grid("Table 2.1, continued.", measures, columns))
    columns = {"subject": ("Subject", ""), **{event: (AFTER[event], str) for event in EVENTS}}
    caption = "How often green comes next, with standard errors (Table 2.2). The thesis has 0.51, 0.87, 0.51, 0.12."
    return [*blocks, grid(caption, table if result.n_subjects > 1 else table[1:], columns, mark="all")]

"""The target task's report: the answer first, then the subjects, Table 3.1, the curves and the checks."""

from decimal import Decimal
from functools import partial

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Plot, Section, Text, counted, grid, p_value, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result
from analysis.models.outlier_learning.classify import CELLS
from analysis.report.skeleton import Findings
from analysis.tasks.target import figures
from devices.money import smallest_unit, written
from experiments.tasks.target.rules import TREATMENTS, TargetDesign

MEANINGS = {
    "tells-apart": "follows outliers further where they last than where they revert",
    "all-change": "treats every outlier as a change, and follows it",
    "all-noise": "treats every outlier as noise, and mostly ignores it",
    "fixed-rate": "uses one learning rate, whatever the error and the treatment",
}


def report(design: TargetDesign, result: Result, trials: pd.DataFrame) -> Findings:
    """The slow parts come once the result has its check of the filters."""
    subjects = result.checks["subjects"]
    return Findings(
        results=(result,),
        observations=counted(result.n_observations, "learning rate"),
        headline=_headline(subjects),
        heading="The answer with every subject judged alone",  # the thesis classifies nobody
        answer=[_answer(result, design)],
        warnings=result.warnings,
        types=[_types(result, design)],
        who=_subjects(result, design),
        play=[
            Section("Learning rates at jumps", _jumps(result)),
            Section("Subjects and the optimum", _curves(trials, subjects.set_index("subject")["type"], design)),
        ],
        checks=[Section("Checks", _checks(result, trials, design) if "filters" in result.checks else [])],
    )


def _money(design: TargetDesign, amount: float) -> str:
    currency = design.payment.currency
    return written(Decimal(amount).quantize(smallest_unit(currency)) + 0, currency, "en").replace("-", "−")


def _headline(subjects: pd.DataFrame) -> str:
    known = subjects[subjects["identified"] & ~subjects["backwards"]]
    if len(subjects) == 1 and len(known):
        only = known.iloc[0]
        chance = probability(only["probability"])
        return f"Subject {only['subject']} is the {only['type']} type, with probability {chance}."
    if not subjects["identified"].any():
        return "There are too few jumps in one treatment or both to say who tells the two kinds of outlier apart."
    if known.empty:
        return "No type describes this play: jumps were followed further where they revert than where they last."
    counts = known["type"].value_counts()
    parts = [f"{counts[name]} {name}" for name in MEANINGS if name in counts]
    if len(known) < len(subjects):
        parts.append(f"{len(subjects) - len(known)} of no clear type")
    return f"The types of the {len(subjects)} subjects are: {', '.join(parts)}."


def _answer(result: Result, design: TargetDesign) -> Text:
    subjects, money, sentences = result.checks["subjects"], partial(_money, design), []
    if len(both := subjects[list(CELLS[:2])].dropna()):
        fundamental, anomaly = both.mean()
        sentences.append(
            f"After a fresh jump the robot went {fundamental:.0%} of the way in the fundamental treatment, "
            f"where outliers last, and {anomaly:.0%} in the anomaly treatment, where they revert."
        )
    bonus, optimal, kalman = (money(subjects[name].mean()) for name in ("bonus", "optimal_bonus", "kalman_bonus"))
    sentences.append(
        f"Before the draws, the expected bonus was {bonus} a head. On the same targets optimal play expects {optimal}, "
        f"and a Kalman filter, which has no notion of outliers, {kalman}."
    )
    return Text(" ".join(sentences))


def _types(result: Result, design: TargetDesign) -> Block:
    types = pd.DataFrame(
        {"type": kind.name, "meaning": MEANINGS[kind.name], "share": kind.share, **kind.details}
        | {"forgone": kind.parameters["estimate"].get("forgone")}
        for kind in result.best.types
    )
    columns: Columns = {
        "type": ("Type", ""),
        "meaning": ("What it does", ""),
        "n_assigned": ("Subjects", ".0f"),
        "share": ("Share", ".0%"),
        "forgone": ("Pay forgone", partial(_money, design)),
    }
    return grid("A type's share is its mean probability over the subjects.", types, columns)


def _subjects(result: Result, design: TargetDesign) -> list[Block]:
    subjects, money = result.checks["subjects"], partial(_money, design)
    doubtful = ~subjects["identified"] | subjects["backwards"]
    columns: Columns = {
        "subject": ("Subject", ""),
        "type": ("Type", ""),
        "probability": ("Probability", probability),
        **{cell: (cell.replace("_", ", ").capitalize(), ".2f") for cell in CELLS},
        "touched": ("Slider touched", ".0%"),
        "forgone": ("Pay forgone", money),
    }
    caption = (
        "Mean learning rates on fresh jumps, which follow an ordinary trial, and on ordinary trials. Pay forgone is "
        "the optimal player's expected bonus less the subject's, and luck can make it negative."
    )
    marked = " Highlighted subjects are those of the warnings above." if doubtful.any() else ""
    blocks: list[Block] = [grid(caption + marked, subjects.assign(doubtful=doubtful), columns, "doubtful")]
    if len(subjects) > 1:
        blocks.append(Plot("The probability of each type, for each subject.", membership_plot(result.best.membership)))
    if subjects["identified"].any():
        caption = "Those below the line follow outliers further where they last. Optimal play is at the bottom right."
        blocks.append(Plot(caption, figures.jump_map(subjects)))
    return blocks


def _jumps(result: Result) -> list[Block]:
    table, jump = result.checks["jumps"], result.best.parameters["estimate"]["jump_threshold"]
    tested = table["p"].iloc[1:].dropna()
    text = f"A jump is a trial with a prediction error above {jump:.1f} degrees (9.1 in the thesis)."
    if len(tested):
        text += (
            f" For {(tested < 0.05).sum()} of {counted(len(tested), 'subject')} the rates at jumps are higher in the "
            "fundamental treatment, at the 5% level (13 of 15 in the thesis)."
        )
    columns: Columns = {"subject": ("Subject", "")}
    for name in TREATMENTS:
        columns |= {f"{name}_mean": (name.title(), ".3f"), f"{name}_se": ("SE", ".3f"), f"{name}_n": ("Jumps", ",.0f")}
    columns |= {"ks": ("D", ".3f"), "p": ("p", p_value)}
    caption = (
        "The thesis's Table 3.1: mean learning rates at all jumps, and one-sided Kolmogorov-Smirnov tests. Like the "
        "thesis it counts the target's return from an outlier as a jump, if the robot followed it out, and takes "
        "trials to be independent, which overstates the certainty of the first row."
    )
    shown = table.assign(pooled=table["subject"].isna(), subject=table["subject"].fillna("All"))
    return [Text(text), grid(caption, shown, columns, "pooled")]


def _curves(trials: pd.DataFrame, types: "pd.Series[str]", design: TargetDesign) -> list[Block]:
    return [
        Plot(
            "One line for each subject, over trials that follow an ordinary one. The solid curve is optimal if the "
            "last state is known. The dashed one is the mean of the best setting on these very trials.",
            figures.rate_curves(trials, types, design.game),
        ),
        Plot(
            "The thesis's Figures 3.3 and 3.4 for this design. An ideal observer is least sure after an error of "
            "middling size, which may or may not be an outlier.",
            figures.optimal_curves(design.game),
        ),
    ]


def _checks(result: Result, trials: pd.DataFrame, design: TargetDesign) -> list[Block]:
    types = result.checks["subjects"].set_index("subject")["type"]
    who = "each subject" if len(types) <= figures.PANELS else f"the first {figures.PANELS} subjects"
    columns: Columns = {
        "treatment": ("Treatment", ""),
        "trials": ("Trials", ".0f"),
        "particles": ("Particles", ",.0f"),
        "rms_difference": ("RMS difference", ".3f"),
        "largest_difference": ("Largest", ".3f"),
    }
    return [
        Plot(
            f"The thesis's Figure 3.2 for {who}: every trial, and the optimum if the last state is known. Larger "
            "errors are drawn at the right edge. In the anomaly treatment a high rate at a large error is right when "
            "the target is coming back.",
            figures.subject_panels(trials, types, design.game),
        ),
        grid(
            "The optimum comes from a mixture of Kalman filters. This is how far, in degrees, the thesis's particle "
            "filter is from it on one run of each treatment.",
            result.checks["filters"],
            columns,
        ),
    ]

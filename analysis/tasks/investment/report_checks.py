"""The report's sections on prior sensitivity and on the concerns of the paper's section 5.4."""

from collections.abc import Mapping

import pandas as pd
from scipy.special import chdtrc

from analysis.core.display.blocks import Block, Columns, Grid, Plot, Section, Text, grid, p_is, p_value
from analysis.core.results import Result
from analysis.models.decision_rules import LEAST_SUBJECTS
from analysis.tasks.investment import figures

Checks = Mapping[str, pd.DataFrame]


def check_sections(result: Result) -> list[Section]:
    checks, names = result.checks, [kind.name for kind in result.best.types]
    if result.selected == "published":
        return [Section("Practice", _effort(checks, names))]
    checked = "prior_sensitivity" in checks
    return [
        Section("Does the prior matter?", _sensitivity(result) if checked else []),
        Section("Luck or effort?", [*_draws(checks), *_effort(checks, names)]),
        Section("Are types stable?", _stability(checks) if checked else []),
    ]


def play_grid(caption: str, types: pd.DataFrame) -> Grid:
    columns: Columns = {
        "type": ("Type", ""),
        "subjects": ("Number", ".0f"),
        "points": ("Mean points", ",.0f"),
        "points_sd": ("SD", ",.0f"),
        "loss_share": ("Lost", ".1%"),
        "at_least_optimal": ("At least optimal", ".0f"),
        "choices_of_1": ("Choices of 1", ".1f"),
        "bonus_completed": ("Took every bonus", ".0%"),
    }
    if types["bonus_completed"].isna().all():
        del columns["bonus_completed"]
    return grid(caption, types, columns)


def _sensitivity(result: Result) -> list[Block]:
    table = result.checks["prior_sensitivity"]
    fits = list(table["fit"].unique())
    cells = table.assign(
        cell=[
            f"{z:,.1f}".replace("-", "−") + ("*" if r >= 1.05 else "")
            for z, r in zip(table["log_evidence"], table["r_hat_max"], strict=True)
        ]
    )
    wide = cells.pivot(index="prior", columns="fit", values="cell").loc[table["prior"].unique()]
    wide["best"] = table[table["selected"]].set_index("prior")["fit"]
    same = (wide["best"] == result.selected).all()
    columns: Columns = {"prior": ("Prior", ""), **{fit: (fit, str) for fit in fits}, "best": ("Best", str)}
    return [
        Text(
            f"No: {result.selected} is ahead of these models under every prior tried."
            if same
            else "Yes: another model is ahead under some priors."
        ),
        grid(
            "Log evidence of the selected model and its neighbours (Table 1). These runs are short; * marks an R-hat of"
            " 1.05 or more.",
            wide.reset_index(),
            columns,
        ),
    ]


def _draws(checks: Checks) -> list[Block]:
    table = checks["draws"]
    tests = table.filter(regex="_p$").melt()["value"].dropna()
    small = int((tests < 0.05).sum())
    columns: Columns = {
        "type": ("Type", ""),
        "draw_1": ("Mean draw 1", ",.0f"),
        "draw_1_p": ("p", p_value),
        "draw_2": ("Mean draw 2", ",.0f"),
        "draw_2_p": ("p", p_value),
        "difference": ("Difference", ",.0f"),
        "difference_p": ("p", p_value),
        "early_draws_p": ("Early draws, p", p_value),
    }
    return [
        Text(
            f"If luck made the types, their draws would differ. {small} of {len(tests)} tests are significant at 5%,"
            f" where chance alone gives about {0.05 * len(tests):.1f}."
        ),
        grid(
            "t tests that mean draws are zero (Table 5), and a logit test that the first three rounds' draws predict"
            " the type.",
            table,
            columns,
        ),
    ]


def _effort(checks: Checks, names: list[str]) -> list[Block]:
    if "practice_effort" not in checks:
        return [Text("Practice cannot be counted, because no subject's first day is among these sessions.", "aside")]
    columns: Columns = {
        "type": ("Type", ""),
        "period": ("Period", ""),
        "subjects": ("Subjects", ".0f"),
        "mean": ("Mean", ".1f"),
        "median": ("Median", ".1f"),
        "min": ("Least", ".0f"),
        "max": ("Most", ".0f"),
    }
    caption = (
        "Practice games played (Table 6). If poor play were lack of effort, the types that earn less would practise"
        " less."
    )
    blocks: list[Block] = [grid(caption, checks["practice_effort"], columns)]
    if len(checks["practice_earnings"]):
        caption = "Mean points in the practice games that more than half of a type played (Figure 5)."
        blocks.append(Plot(caption, figures.practice_earnings(checks["practice_earnings"], names)))
    return blocks


def _stability(checks: Checks) -> list[Block]:
    if "practice_fits" not in checks:
        return [
            Text(
                f"This check needs {LEAST_SUBJECTS} subjects with two practice games on the day of their game for"
                " money.",
                "aside",
            )
        ]
    fits = checks["practice_fits"]
    columns: Columns = {
        "fit": ("Model", ""),
        "log_evidence": ("Log evidence", ",.2f"),
        "error": ("Its error", ".2f"),
        "r_hat_max": ("Worst R-hat", ".3f"),
    }
    blocks: list[Block] = [
        Text(
            "The same model was fitted to the first two practice games of the last day, as if each game had a subject "
            f"of its own. There it selects {fits[fits['selected']]['fit'].iloc[0]}."
        ),
        grid("The fit to practice games.", fits, columns, mark="selected"),
        play_grid("The types in practice games.", checks["practice_types"]),
    ]
    if "practice_to_money" in checks:
        crossed = checks["practice_to_money"]
        columns = {"practice": ("Types in practice", ""), "subjects": ("Subjects", ".0f")}
        columns |= {name: (name, ".0%") for name in crossed.columns[2:]}
        blocks += [
            grid("Type in the game for money, by the types in the two practice games (Table 7).", crossed, columns),
            *_switching(checks),
        ]
    return blocks


def _switching(checks: Checks) -> list[Block]:
    models = checks["switching_models"]
    agreement, chance, p = checks["persistence"].iloc[0]
    text = (
        f"A practice game gets the same type as the game for money {agreement:.0%} of the time, against {chance:.0%} by"
        f" chance ({p_is(p)}). " + ("So types persist." if p < 0.05 else "That is no clear sign that types persist.")
    )
    columns: Columns = {
        "model": ("Model", ""),
        "log_likelihood": ("Log-likelihood", ",.1f"),
        "chi_square": ("Chi-square", ".1f"),
        "df": ("Degrees of freedom", ".0f"),
        "p": ("p", p_value),
    }
    blocks: list[Block] = [
        grid(
            "How well each account fits the sequences of types (Table 8). A small p rejects it; with few subjects p is"
            " rough.",
            models,
            columns,
        )
    ]
    if "switching_rates" not in checks:
        return [Text(f"{text} The model that tells misclassification from switching needs three types."), *blocks]
    # Three rates are tested on their bound of zero, which makes this p conservative.
    p = chdtrc(3, max(0, 2 * (models["log_likelihood"].iloc[2] - models["log_likelihood"].iloc[1])))
    if models["p"].iloc[2] < 0.05:
        verdict = (
            "The model of misclassification and switching does not fit, so it gives no verdict. That need not mean "
            "switching: it assumes that errors leave the shares unbiased, which likeliest types often do not."
        )
    elif p < 0.05:
        verdict = f"Some subjects improve when money is at stake (likelihood-ratio test, {p_is(p)})."
    else:
        verdict = f"There is no sign that subjects improve when money is at stake (likelihood-ratio test, {p_is(p)})."
    rates = checks["switching_rates"]
    columns = {"matrix": ("Chance of being", ""), "true_type": ("True type", "")} | {
        name: (name, ".0%") for name in rates.columns[2:]
    }
    return [
        Text(f"{text} {verdict}"),
        *blocks,
        grid(
            "Estimated rates of classification and of switching. Types are matched across games by the rank of their"
            " earnings.",
            rates,
            columns,
        ),
    ]

"""The investment game's report: the answer first, then play, estimates and diagnostics."""

import math
from decimal import Decimal

import pandas as pd

from analysis.core.convergence import ESS_LIMIT, R_HAT_LIMIT
from analysis.core.display.blocks import Block, Columns, Plot, Section, Text, counted, grid, probability
from analysis.core.display.plots import membership_plot
from analysis.core.results import Result
from analysis.models.decision_rules.model import winning_benchmark
from analysis.report.skeleton import Findings, fits_table, how_sure
from analysis.tasks.investment import figures
from analysis.tasks.investment.report_checks import check_sections, play_grid
from devices.money import smallest_unit, written
from experiments.tasks.investment.rules import InvestmentDesign

MEANINGS = {
    "near-rational": "earns nearly as much as optimal play",
    "fatalist": "invests at first, but values alternative 1 less after falling behind, just when it matters more",
    "confused": "invests at first, loses sight of the bonus later, and chooses noisily",
    "myopic": "takes the higher offer and ignores the future",
    "random": "chooses almost at random",
}
TERMS = ("1", "2X1+1", "−2X2−1", "3X1²+3X1+1", "−3X2²−3X2−1", "−X1²+2X1X2+X2", "X1³", "X1²X2", "X1X2²", "X2³",
         "X1⁴", "X1³X2", "X1²X2²", "X1X2³", "X2⁴")  # fmt: skip


def report(design: InvestmentDesign, result: Result) -> Findings:
    estimated = result.selected != "published"
    return Findings(
        results=(result,),
        observations=f"{counted(result.n_observations, 'choice')} for money",
        headline=_headline(result),
        answer=[_answer(result, design)],
        warnings=result.warnings,
        types=[_types(result, design, estimated)],
        who=_subjects(result, estimated),
        play=[Section("How they played", _play(result, estimated))],
        estimates=[
            Section("Estimates" if estimated else "The published rules", _estimates(result, estimated)),
            Section("How many types?", _selection(result) if estimated else []),
        ],
        checks=check_sections(result),
    )


def practice_only_report(games: pd.DataFrame) -> Findings:
    blocks: list[Block] = [Text("Practice games are not classified, because subjects use them to try things out.")]
    if len(games):
        table = games.groupby(["subject", "day"], as_index=False).agg(
            games=("points", "size"), points=("points", "mean")
        )
        columns: Columns = {
            "subject": ("Subject", ""),
            "day": ("Day", ".0f"),
            "games": ("Games", ".0f"),
            "points": ("Mean points", ",.0f"),
        }
        blocks.append(grid("Practice so far.", table, columns))
    return Findings(headline="Nobody has played for money yet, so there is nothing to classify.", answer=blocks)


def _headline(result: Result) -> str:
    subjects, types = result.checks["subjects"], result.best.types
    if result.selected == "published" and len(subjects) == 1:
        only = subjects.iloc[0]
        if pd.notna(only["closer_to"]):
            return (
                f"Subject {only['subject']} is closer to {only['closer_to']} play than to any of the published rules."
            )
        return (
            f"Subject {only['subject']} is closest to the published {only['type']} rule, with probability"
            f" {probability(only['probability'])}."
        )
    if winner := winning_benchmark(result.checks["benchmarks"], result.best):
        return f"Plain {winner} play describes these {result.n_subjects} subjects better than any estimated types do."
    parts = ", ".join(
        f"{kind.details['n_assigned']} {kind.name}" for kind in types if not kind.name.startswith("type ")
    )
    unnamed = ", ".join(
        f"{kind.details['n_assigned']} of {kind.name}" for kind in types if kind.name.startswith("type ")
    )
    listed = ", ".join(filter(None, (parts, unnamed)))
    if result.selected == "published":
        return f"Against the three published rules, the subjects are {listed}."
    if len(types) == 1:
        return f"One rule describes all {result.n_subjects} subjects best" + (f": {types[0].name}." if parts else ".")
    return f"The {result.n_subjects} subjects fall into {len(types)} types: {listed}."


def _answer(result: Result, design: InvestmentDesign) -> Text:
    subjects = result.checks["subjects"]
    sentences = []
    if len(result.fits) > 1:
        best, second = sorted(result.fits, key=lambda fit: -(fit.log_evidence or 0))[:2]
        factor = math.exp(min(50, (best.log_evidence or 0) - (second.log_evidence or 0)))
        times = "over a million" if factor > 1e6 else f"{float(f'{factor:.2g}'):,.{1 if factor < 10 else 0}f}"
        sentences.append(
            f"The data are {times} times as likely under this model ({best.name}) as under the next best"
            f" ({second.name})."
        )
    if len(subjects) > 1 and len(result.best.types) > 1:
        sentences.append(how_sure(subjects))
    whole = subjects.dropna(subset="loss")
    if len(whole):
        loss = whole["loss"].mean()
        worth = ""
        if design.lottery_prize is None and design.paid_rounds is None:
            currency = design.payment.currency
            amount = (Decimal(abs(loss)) * design.point_value).quantize(smallest_unit(currency))
            worth = f", or {written(amount, currency, 'en')}"
        sentences.append(
            f"{'On average they' if len(whole) > 1 else 'They'} earned {whole['points'].mean():,.0f} points. Optimal"
            f" play would have earned {whole['optimal_points'].mean():,.0f} on the same draws, so they "
            + (
                "matched it."
                if loss == 0
                else (
                    f"{'lost' if loss > 0 else 'were lucky to gain'} {abs(loss):,.0f} points"
                    f" ({abs(loss) / whole['optimal_points'].mean():.1%}{worth})."
                )
            )
        )
    return Text(" ".join(sentences))


def _types(result: Result, design: InvestmentDesign, estimated: bool) -> Block:
    types = result.checks["types"]
    types = types.assign(
        meaning=[MEANINGS.get(name.split()[0], "fits none of the named patterns") for name in types["type"]]
    )
    if not estimated and not design.game.is_the_paper_s:
        types["meaning"] = "the published rule, whose name refers to the paper's game"
    columns: Columns = {
        "type": ("Type", ""),
        "meaning": ("Behaviour", ""),
        "subjects": ("Subjects", ".0f"),
        "points": ("Mean points", ",.0f"),
        "optimal_points": ("Optimal, same draws", ",.0f"),
        "loss_share": ("Lost", ".1%"),
    }
    return grid("Each subject is counted in their likeliest type.", types, columns)


def _subjects(result: Result, estimated: bool) -> list[Block]:
    membership = result.best.membership
    several = len(membership.columns) > 1
    chances = membership.reset_index(drop=True).add_prefix("p ")
    table = pd.concat([result.checks["subjects"], chances], axis=1)
    table["type"] = [
        kind if pd.isna(closer) else f"{kind}, but closer to {closer}"
        for kind, closer in zip(table["type"], table["closer_to"], strict=True)
    ]
    columns: Columns = {
        "subject": ("Subject", ""),
        "type": ("Type", ""),
        **{f"p {name}": (f"P({name})", probability) for name in membership.columns if several},
        "points": ("Points", ",.0f"),
        "loss": ("Lost on same draws", ",.0f"),
        "mistakes": ("Mistakes", ".0f"),
        "expected_loss": ("Their expected cost", ",.0f"),
    }
    caption = (
        "A mistake is a choice that optimal play would not have made in the same position. The loss on the same draws"
        " is partly luck, and can be negative; the expected cost of mistakes is free of the draws that followed them. A"
        " dash marks an unfinished game."
    )
    plots = (
        [Plot("Each subject's probability of each type.", membership_plot(membership))] if estimated and several else []
    )
    return [*plots, grid(caption, table, columns)]


def _play(result: Result, estimated: bool) -> list[Block]:
    names, rounds = [kind.name for kind in result.best.types], result.checks["rounds"]
    blocks: list[Block] = []
    if len(rounds):
        blocks += [
            Plot(
                "The share choosing alternative 1, beside optimal play and the types' rules on the same draws (the"
                " paper's Figure 1).",
                figures.overall_play(rounds),
            ),
            Plot(
                "Each type's actual choices in colour, and what its rule predicts in grey (Figure 2).",
                figures.play_by_type(rounds, names),
            ),
            Plot("Every rule played on all subjects' draws (Figure 3).", figures.rules_compared(rounds, names)),
        ]
    caption = (
        "The reservation differential: how many more points alternative 2 must offer before it is chosen (Figure 4). "
        "The dashed line is optimal."
    )
    if estimated:
        caption += (
            " Bars are 95% intervals. Hollow marks are states that no member reached, where the rule is extrapolated."
        )
    blocks.append(Plot(caption, figures.differentials(result.checks["differentials"], names, estimated=estimated)))
    return [*blocks, play_grid("The play of each type (Table 3).", result.checks["types"])]


def _estimates(result: Result, estimated: bool) -> list[Block]:
    def cell(estimate: float, sd: float, digits: int) -> str:
        return (f"{estimate:z,.{digits}f}" + (f" ({sd:,.{digits}f})" if estimated else "")).replace("-", "−")

    types = result.best.types
    coefficients = len(types[0].parameters) - 1
    table = pd.DataFrame({"term": [*TERMS[:coefficients], "noise σ", "share"]})
    for kind in types:
        cells = [
            cell(e, sd, 1 if n < 6 or n == coefficients else 2)
            for n, (e, sd) in enumerate(kind.parameters[["estimate", "sd"]].to_numpy())
        ]
        table[kind.name] = [*cells, cell(kind.share, kind.details.get("share_sd", 0), 2)]
    text = (
        "A rule chooses 1 when offer 1 − offer 2 + f + noise is above zero. f is a polynomial in the earlier choices "
        "of each alternative, X1 and X2, and the noise is normal. All are in points."
    )
    caption = (
        "Posterior means and standard deviations (Table 2)."
        if estimated
        else "Houser, Keane and McCabe (2004), Table 2."
    )
    columns: Columns = {
        "term": ("Term of f", ""),
        **{kind.name: (kind.name, str) for kind in types},
    }
    return [Text(text), grid(caption, table, columns)]


def _selection(result: Result) -> list[Block]:
    table = fits_table(result)
    columns: Columns = {
        "fit": ("Model", ""),
        "log_evidence": ("Log evidence", ",.2f"),
        "log_evidence_error": ("Its error", ".2f"),
        "laplace_metropolis": ("Laplace-Metropolis", ",.1f"),
        "r_hat_max": ("Worst R-hat", ".3f"),
        "ess_min": ("Fewest effective draws", ",.0f"),
        "converged": ("Converged", lambda converged: "yes" if converged else "no"),
    }
    checks = result.best.diagnostics
    verdict = (
        "agree, so its estimates can be used" if checks["converged"] else "do not yet agree, so its estimates are rough"
    )
    if checks["restarts"]:
        verdict += f". During warm-up a chain was moved off a much poorer mode {counted(checks['restarts'], 'time')}"
    return [
        Text(
            "The evidence is how likely the data are under a model, averaged over its prior, so a type that is not "
            "needed lowers it. A difference of 1 in its logarithm is weak, and one of 3 or more is strong. K is the "
            "number of types, and P the polynomial's order where it is not 3."
        ),
        grid(
            "Bridge sampling decides. The paper's Laplace-Metropolis value is for comparison only: it overrates models"
            " with a nearly empty type.",
            table,
            columns,
            mark="selected",
        ),
        Text(
            f"The selected model's {checks['chains']} chains began from separate random starts and {verdict}. R-hat"
            f" compares the chains and should be below {R_HAT_LIMIT}; at least {ESS_LIMIT} effective draws make the"
            " intervals stable."
        ),
    ]

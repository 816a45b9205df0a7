"""The sections of the bandit's report that give the rules' estimates and compare the rules."""

from itertools import product

import pandas as pd

from analysis.core.display.blocks import Block, Columns, Grid, Section, Text, grid
from analysis.core.results import Result
from analysis.models.learning.likelihoods import NAMES
from analysis.tasks.bandit.wording import AFTER, BELIEFS, with_error
from experiments.tasks.bandit.model import PUBLISHED, is_myopic
from experiments.tasks.bandit.rules import BanditDesign, Rules

KINDS = {"mixture": "a rule for each subject, with shared parameters", "individual": "a rule and parameters for each"}
PARAMETERS = {
    "lapse": "chance of tossing a coin",
    "tau": "noise in choice",
    "alpha_win": "learning rate after a win",
    "alpha_loss": "learning rate after a loss",
    "delta": "chance of leaving after a win",
    "epsilon": "chance of staying after a loss",
}


def estimates_section(result: Result) -> Section:
    scores = result.summary.assign(kind=[KINDS.get(fit.name, "one rule for all") for fit in result.fits])
    columns: Columns = {
        "fit": ("Fit", ""),
        "kind": ("Allows", ""),
        "log_likelihood": ("Log-likelihood", ",.1f"),
        "bic": ("BIC", ",.1f"),
    }
    ranking = grid("The lowest BIC is selected. A difference of 6 or more is strong.", scores, columns, mark="selected")
    return Section("Estimates", [ranking, _parameters(result), *[_own_parameters(result)] * (result.n_subjects > 1)])


def _parameters(result: Result) -> Grid:
    mixed = {kind.name: kind.parameters for fit in result.fits if fit.name == "mixture" for kind in fit.types}
    rows = []
    for rule in NAMES:
        for name in result[rule].parameters.index:
            row = {"rule": rule, "name": name, "meaning": PARAMETERS[name]}
            for column, table in (("pooled", result[rule].parameters), ("mixture", mixed.get(rule))):
                if table is not None and len(table):
                    row[column] = with_error(table["estimate"][name], table["sd"][name], 3)
            rows.append(row | {"thesis": None if name == "lapse" else getattr(PUBLISHED[rule](Rules()), name)})
    columns: Columns = {
        "rule": ("Rule", ""),
        "name": ("Parameter", ""),
        "meaning": ("Meaning", ""),
        "pooled": ("One rule for all", str),
        **({"mixture": ("In the mixture", str)} if mixed else {}),
        "thesis": ("Thesis", ".3f"),
    }
    clustered = " Those of one rule for all are clustered by subject." * result[NAMES[0]].diagnostics["clustered"]
    caption = f"Estimates and standard errors (appendix A.2).{clustered} An estimate on a bound has none."
    return grid(caption, pd.DataFrame(rows).reindex(columns=list(columns)), columns)


def _own_parameters(result: Result) -> Grid:
    fits = result.checks["subject_fits"]
    table = pd.DataFrame({"subject": result.checks["subjects"]["subject"]})
    columns: Columns = {"subject": ("Subject", "")}
    for rule in NAMES:
        for name in result[rule].parameters.index:
            own = fits[fits["rule"] == rule]
            table[f"{rule} {name}"] = own[name].to_numpy()
            columns[f"{rule} {name}"] = (f"{name} ({rule})" if name == "tau" else name, ".2f")
    return grid("Every rule fitted to each subject alone. fits/learning.json has the standard errors.", table, columns)


def comparison_section(result: Result, design: BanditDesign, *, with_gaze: bool) -> Section:
    checks = result.checks
    myopic = is_myopic(design.game, design.trials)
    money = ",.0f" if (2 * design.stake) % 1 == 0 and design.blocks * design.trials % 2 == 0 else ",.2f"
    quantiles = {"p5": "5th percentile", "p25": "25th", "p50": "Median", "p75": "75th", "p95": "95th"}
    spread = {"mean": "Mean", "sd": "SD", "p33": "33rd percentile", "median": "Median", "p67": "67th percentile"}
    green, unsure, blue = (f"{share:.0%}" for share in checks["belief_shares"]["share"])
    meanings = {"bayesian": "Bayesian belief that blue is good", "reinforcement": "Blue's value less green's"}
    rules = checks["choice_rules"]
    blocks: list[Block] = [
        Text(
            "By backward induction, optimal play in this design "
            + (
                "is myopic: in every trial it takes the machine that is likelier to be good (Figure 2.2)."
                if myopic
                else "sometimes explores. The rule called optimal here is the myopic one, which earns less."
            )
        ),
        grid(
            f"Simulated net winnings in {design.payment.currency} over {design.blocks * design.trials:,} trials, if "
            "everybody followed one rule as fitted (Table 2.5).",
            checks["payoffs"],
            {
                "rule": ("Rule", ""),
                "wins": ("Trials won", ".1%"),
                **{q: (head, money) for q, head in quantiles.items()},
            },
        ),
        Text(
            f"{'The likeliest paths of belief from gaze' if with_gaze else 'The beliefs in the thesis'} are {green} "
            f"green, {unsure} unsure and {blue} blue. Below, each rule's beliefs are cut in those shares."
        ),
        grid(
            "What each rule believes, given the subjects' choices and outcomes (Table 2.6).",
            checks["belief_summary"].replace({"rule": meanings}),
            {"rule": ("Measure", ""), **{name: (head, ".3f") for name, head in spread.items()}},
        ),
        _updating(checks["updating"]),
        grid(
            "Each rule's chance of choosing blue (Table 2.8).",
            rules.assign(belief=rules["belief"].map(BELIEFS)),
            {"belief": ("Belief", ""), **{name: (name.title(), ".2f") for name in rules.columns[1:]}},
        ),
    ]
    return Section("The rules compared", blocks)


def _updating(updating: pd.DataFrame) -> Grid:
    """`updating` runs through rules, events, next beliefs and beliefs, the last fastest."""
    table = pd.DataFrame(list(product(AFTER.values(), BELIEFS.values())), columns=["After", "Next"])
    for rule, rows in updating.groupby("rule"):
        table[[f"{str(rule).capitalize()}: {now}" for now in BELIEFS.values()]] = (
            rows["probability"].to_numpy().reshape(-1, 3)
        )
    columns: Columns = {name: (name, ".2f" if ":" in name else "") for name in table.columns}
    return grid("The probability of the next belief, by rule and the belief held (Table 2.7).", table, columns)

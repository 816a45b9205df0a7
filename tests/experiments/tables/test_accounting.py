"""Every row and column is used once, or named."""

import json
from pathlib import Path

import pandas as pd
import pytest
from shop import LOGIT, assert_fits, fitted, shop
from table_forms import FORMS

from experiments.tables.reading import read_table
from experiments.tasks.matrix.games import read_games
from typelab import InputError

SHOP = shop()


def saved(form, *frames):
    names = [f"{number}-{form}" for number in range(len(frames))]
    for name, frame in zip(names, frames, strict=True):
        FORMS[form](frame, Path(name))
    return names


@pytest.mark.parametrize("form", ["otree.csv", "otree-wide.csv", "ztree.xls", "plain.csv", "jspsych.json"])
def test_rows_that_a_later_export_repeats_count_once(form):
    files = saved(form, SHOP[:24], SHOP[:48], SHOP[36:])
    assert_fits(fitted(files), SHOP, said="Left out 24 doubled row(s)")
    assert_fits(fitted(files[::-1]), SHOP, said="Left out 12 doubled row(s)")


def test_a_copy_counts_once_without_trial_numbers_and_in_another_format():
    files = saved("plain.csv", SHOP.drop(columns="trial")) + saved("plain.xlsx", SHOP.drop(columns="trial"))
    assert_fits(fitted(files), SHOP, said="Left out 72 doubled")


def test_a_copy_is_named_even_if_its_subjects_are_declared_to_be_others():
    result = fitted(saved("plain.csv", SHOP, SHOP), columns={"subject": "session+subject"})
    assert "1-plain.csv: It is a copy of 0-plain.csv." in result.warnings


def test_an_export_from_the_middle_of_a_session_yields_to_the_whole_one():
    early = SHOP.assign(buy=SHOP["buy"].where(SHOP["trial"] < 5), payoff=0)
    assert_fits(fitted(saved("otree.csv", SHOP.assign(payoff=3), early)), SHOP, said="72 doubled")


def test_copies_that_disagree_are_refused():
    changed = SHOP.assign(buy=SHOP["buy"].mask(SHOP.index == 4, 1 - SHOP["buy"]))
    with pytest.raises(InputError, match=r"copies differ, as at line 6 of 0-otree\.csv and line 6 of 1-otree\.csv"):
        fitted(saved("otree.csv", SHOP, changed))


@pytest.mark.parametrize(("form", "said"), [("plain.csv", "several sessions"), ("otree.csv", "all of them count")])
def test_rows_that_agree_by_chance_all_count(form, said):
    other = shop(seed=4).assign(price=SHOP["price"].where(SHOP["trial"] < 4, 10))
    assert_fits(fitted(saved(form, SHOP, other)), pd.concat([SHOP, other]), said=said)


def test_a_file_that_was_joined_to_itself_is_noticed():
    Path("d.csv").write_text(SHOP.to_csv(index=False) * 2)
    assert_fits(fitted("d.csv"), pd.concat([SHOP, SHOP]), said="Skipped 1 repeat(s) of the header")
    assert "72 row(s) repeat an earlier one" in " ".join(fitted("d.csv").warnings)
    Path("d.csv").write_text(SHOP.to_csv(index=False) + SHOP[["subject", "price", "trial", "buy"]].to_csv(index=False))
    with pytest.raises(InputError, match="line 74: a second header"):
        fitted("d.csv")


def test_a_row_of_units_and_a_column_without_a_heading_are_named():
    header, body = SHOP.to_csv(index=False).split("\n", 1)
    Path("d.csv").write_text(f"{header}\nid,number,euro,yes or no\n{body}")
    assert_fits(fitted("d.csv"), SHOP, said="Skipped 1 further header line(s) from line 2")
    SHOP.to_csv("d.csv")
    assert_fits(fitted("d.csv"), SHOP, said="column(s) number 1, for want of a heading")


def test_a_header_that_is_one_cell_short_never_shifts_the_columns():
    SHOP.to_csv("d.tsv", sep="\t", index_label=False)
    assert_fits(fitted("d.tsv"), SHOP, said="taken for R's row names")
    SHOP.to_csv("d.csv", index_label=False)
    pd.read_csv("d.tsv", sep="\t", names=range(5)).to_excel("d.xlsx", index=False, header=False)
    for name in ("d.csv", "d.xlsx"):
        with pytest.raises(InputError, match=r"has 4 cells, and every row has 5\. If the first column holds R's row"):
            fitted(name)


def test_a_fit_states_what_it_read(cli):
    (file,) = saved("ztree.xls", SHOP)
    printed = cli("fit", "logit", file, *LOGIT, "--where", "subject!=s0", "--json", "out.json")
    assert f"Read {file} (z-Tree, table subjects): 72 row(s) of 6 subject(s)." in printed
    assert "5 subjects, 60 observations" in printed
    assert "Left out 12 row(s) by --where" in printed
    read = json.loads(Path("out.json").read_text())["provenance"]["read"]
    assert read == {"formats": ["z-Tree, table subjects"], "rows": 72, "subjects": 6}


def test_a_fourth_column_of_payoffs_is_refused_and_any_other_is_named(caplog):
    games = "game,row,A,B,C,{}\ng,A,9,9,9,1\ng,B,1,2,3,50\ng,C,3,2,1,0\n"
    Path("g.csv").write_text(games.format("d"))
    with pytest.raises(InputError, match=r"column d, .* must be 3x3"):
        read_games(read_table(Path("g.csv")))
    Path("g.csv").write_text(games.format("outside"))
    assert len(read_games(read_table(Path("g.csv")))) == 1
    assert "the column(s) outside are not used" in caplog.text

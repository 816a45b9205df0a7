"""An exact name wins, and a cell means the same to --where, --by, a regressor and `typelab read`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from shop import LOGIT, assert_fits, by_subject, fitted, log_likelihood, shop
from table_forms import FORMS

import typelab
from typelab import InputError

SHOP = shop()


@pytest.mark.parametrize("form", ["ztree.xls", "plain.csv", "otree.csv", "otree-wide.xlsx", "stata.dta"])
def test_of_two_columns_that_differ_in_case_the_exact_one_is_fitted(form):
    frame = SHOP.assign(Cost=SHOP["price"] % 4, cost=SHOP["price"])
    FORMS[form](frame, Path(form))
    for name in ("Cost", "cost"):
        assert_fits(fitted(form, name), frame, name, "differ only in case")
    with pytest.raises(InputError, match="may mean Cost or cost"):
        fitted(form, "COST")
    assert typelab.read_table(form)[["Cost", "cost"]].sum().equals(frame[["Cost", "cost"]].sum())


def test_twins_keep_their_columns_across_files_and_their_released_names():
    frame = SHOP.assign(q=SHOP["price"] % 4, Q=SHOP["price"])
    frame[:36].to_csv("a.csv", index=False)
    frame[36:].iloc[:, ::-1].to_csv("b.csv", index=False)
    assert_fits(fitted(["a.csv", "b.csv"], "Q"), frame, "Q")
    FORMS["ztree.xls"](frame, Path("z.xls"))
    assert_fits(fitted("z.xls", "Q_2"), frame, "Q")
    assert typelab.read_table("z.xls")["Q_2"].sum() == frame["Q"].sum()
    assert_fits(fitted(frame.assign(BUY=frame["price"]), "BUY"), frame)


def test_a_repeated_heading_stops_only_the_fit_that_needs_it():
    pd.concat([SHOP, SHOP["trial"] + 1, SHOP["buy"]], axis=1).to_csv("d.csv", index=False)
    assert_fits(fitted("d.csv"), SHOP, said="Several columns are named trial")
    with pytest.raises(InputError, match="two columns named 'trial'"):
        fitted("d.csv", "trial")


def test_a_field_never_takes_the_place_of_the_subject_s_id():
    FORMS["otree.csv"](SHOP.assign(major=by_subject(SHOP, "Art", "Law")), Path("o.csv"))
    Path("o.csv").write_bytes(Path("o.csv").read_bytes().replace(b"major", b"Subject"))
    assert_fits(fitted("o.csv"), SHOP, said="means participant.code, and not player.Subject")
    assert fitted("o.csv", columns={"subject": "player.Subject"}).n_subjects == 2
    FORMS["ztree.xls"](SHOP.assign(major=1), Path("z.xls"))
    Path("z.xls").write_bytes(Path("z.xls").read_bytes().replace(b"major", b"subject"))
    assert_fits(fitted("z.xls"), SHOP, said="subject is called subject_2")


def test_ids_are_text_but_one_id_has_one_spelling():
    frame = SHOP.assign(subject=by_subject(SHOP, "007", "7", "1.1", "1.10", "3", "4"))
    assert_fits(fitted(frame, where="subject!=7,1.1"), frame[~frame["subject"].isin(["7", "1.1"])])
    mixed = frame.assign(subject=frame["subject"].mask((frame["subject"] == "3") & (frame["trial"] > 5), "3.0"))
    assert_fits(fitted(mixed), frame, said="3.0 and 3 are taken for one subject")
    with pytest.raises(InputError, match="another case or spacing"):
        fitted(SHOP.assign(subject=by_subject(SHOP, "pc 1", "pc1")))


@pytest.mark.parametrize(
    ("cells", "condition", "kept"),
    [
        (("0", "0,25", "0,5"), "d=0,25", [1]),
        (("0", "0,25", "0,5"), "d=0.25", [1]),
        (("0", "0,25", "0,5"), "d=0,25;0,50", [1, 2]),
        (("0", "0,25", "0,5"), "d>0,25", [2]),
        (("0", "0.25", "0.5"), "d=0,25", [1]),
        (("0", "1", "0.5"), "d=1,0", [0, 1]),
        (("0.90", ".9", "0.6"), "d!=0.9", [2]),
        (("9e-1", "+0.9", "0.6"), "d=0.90", [0, 1]),
        (("02", "2.0", "20"), "d=2", [0, 1]),
        (("0.30000000000000004", "0.3", "0.4"), "d<=0.3", [0, 1]),
        (("0.30000000000000004", "0.3", "0.4"), "d=0.3", [0, 1]),
        (("TRUE", "false", "True"), "d=1", [0, 2]),
        (("Law, Art", "Law", "Music"), "d=law, art", [0]),
        (("NA", "", "1"), "d=NA", [0, 1]),
        (("none", "NA", "low"), "d=None", [0]),
    ],
)
def test_where_compares_what_cells_mean(cells, condition, kept):
    SHOP.assign(d=by_subject(SHOP, *cells)).to_csv("d.csv", sep=";", index=False)
    assert_fits(fitted("d.csv", where=condition), SHOP[np.isin(by_subject(SHOP, 0, 1, 2), kept)])


@pytest.mark.parametrize(
    ("cells", "condition"),
    [
        (("1", "5", "1,5"), "d=1,5"),
        (("0", "0,25"), "d=0,9"),
        (("0", "0,25", "0,5"), "d=0,25,0,5"),
        (("1", "2"), "d<1,500"),
    ],
)
def test_a_comma_that_can_be_read_in_two_ways_is_refused(cells, condition):
    SHOP.assign(d=by_subject(SHOP, *cells)).to_csv("d.csv", sep=";", index=False)
    with pytest.raises(InputError, match="is unclear"):
        fitted("d.csv", where=condition)


def test_a_mark_that_may_be_for_thousands_is_refused_only_where_it_matters():
    SHOP.assign(d=by_subject(SHOP, "2.500", "7"), e=by_subject(SHOP, "2.500", "2500")).to_csv("d.csv", sep=";")
    assert_fits(fitted("d.csv", where="d=2.500"), SHOP[by_subject(SHOP, True, False)])
    with pytest.raises(InputError, match="decimals or thousands"):
        fitted("d.csv", by="e")


def test_a_column_of_the_user_s_that_has_one_of_our_names_is_not_misread():
    with pytest.raises(InputError, match="If it means something else, add --include-practice"):
        fitted(SHOP.assign(practice=SHOP["trial"]))
    for name in ("share", "constant"):
        with pytest.raises(InputError, match=f"named '{name}'"):
            fitted(SHOP.rename(columns={"price": name}), name)


def test_a_value_that_no_row_has_is_named():
    assert_fits(fitted(SHOP, where="subject!=s11"), SHOP, said="no row has s11")


@pytest.mark.parametrize(
    ("cells", "groups"),
    [
        (("big pot", "Big  Pot", "big pot", "none", "none", "NA"), {"big pot": [0, 1, 2], "none": [3, 4]}),
        (("0.9", "0.90", "0.9", "0.75", "0.75", ""), {"0.75": [3, 4], "0.9": [0, 1, 2]}),
    ],
)
def test_by_and_read_see_the_values_that_where_sees(cli, cells, groups):
    SHOP.assign(arm=by_subject(SHOP, *cells)).to_csv("d.csv", index=False)
    result = fitted("d.csv", by="arm")
    assert list(result.selected_by_group) == list(groups)
    assert "another spelling" in " ".join(result.warnings)
    assert "Left out 12 row(s) that lack arm" in " ".join(result.warnings)
    for value, subjects in groups.items():
        own = SHOP[np.isin(by_subject(SHOP, *range(6)), subjects)]
        assert result[result.selected_by_group[value]].log_likelihood == log_likelihood(own)
        assert_fits(fitted("d.csv", where=f"arm={value}"), own)
    assert "arm 2 12" in " ".join(cli("read", "d.csv").split())


@pytest.fixture(params=["dta", "sav"])
def labelled(request):
    def save(codes, labels, stem="d", frame=SHOP):
        frame, path = frame.assign(size=by_subject(frame, *codes)), f"{stem}.{request.param}"
        if request.param == "dta":
            frame.to_stata(path, write_index=False, value_labels={"size": labels})
        else:
            pyreadstat.write_sav(frame, path, variable_value_labels={"size": labels})
        return path, frame

    return save


def test_labels_that_are_numbers_are_the_value_everywhere(labelled):
    path, frame = labelled((1, 2, 3), {1: "3", 2: "5", 3: "12"})
    assert_fits(fitted(path, where="size=3"), frame[frame["size"] == 1], said="The labels are used")
    assert_fits(fitted(path, where="size>4"), frame[frame["size"] > 1])
    assert_fits(fitted(path, where="size_code=3"), frame[frame["size"] == 3])
    assert_fits(fitted(path, "size"), frame.replace({"size": {1: 3, 2: 5, 3: 12}}), "size")
    assert list(fitted(path, by="size").selected_by_group) == ["3", "5", "12"]


def test_a_label_a_code_and_a_missing_value_stay_apart(labelled):
    path, frame = labelled((0, 1, 2, 3, 0, np.nan), {0: "NA", 1: "big", 2: "big"})
    assert_fits(fitted(path, "size"), frame.dropna(), "size")
    assert list(fitted(path, by="size").selected_by_group) == ["3", "NA", "big (1)", "big (2)"]
    for value in ("NA", "0"):
        assert_fits(fitted(path, where=f"size={value}"), frame[frame["size"] == 0])
    path, frame = labelled((1, 2, 3), {1: "0", 2: "1", 3: "2 or more"})
    with pytest.raises(InputError, match="size_code=2 for the label 1"):
        fitted(path, where="size=1")


def test_files_that_code_their_labels_differently_are_joined_by_label(labelled):
    first, _ = labelled((1,), {1: "high"}, "a", SHOP[:36])
    second, _ = labelled((1, 2, 2), {1: "base", 2: "high"}, "b", SHOP[36:])
    assert_fits(fitted([first, second], where="size=high"), SHOP[SHOP["subject"] != "s3"], said="other codes")


def test_files_with_different_decimal_marks_are_joined():
    frame = SHOP.assign(price=SHOP["price"] / 8)
    frame[:36].to_csv("a.csv", index=False)
    frame[36:].to_csv("b.csv", index=False, sep=";", decimal=",")
    assert_fits(fitted(["a.csv", "b.csv"]), frame)


def test_a_column_that_the_model_has_no_use_for_is_refused(cli):
    SHOP.to_csv("d.csv", index=False)
    assert "logit reads no column 'weigth'" in cli("fit", "logit", "d.csv", *LOGIT, "--column=weigth=trial", status=2)
    assert_fits(fitted(SHOP, "cost", columns={"cost": "price", "t": "trial"}, where="t>2"), SHOP[SHOP["trial"] > 2])
    moves = pd.DataFrame({"subject": [1, 2], "supergame": 1, "round": 1, "choice": "c", "seen": "d", "pair": 1})
    for options in (
        {"columns": {"other_choice": "seen", "payoff": "pair"}},
        {"columns": {"other_choice": "seen"}, "group": "pair"},
    ):
        with pytest.raises(InputError, match="has no use"):
            typelab.fit("sfem", moves, bootstrap=0, **options)

"""Each program's own habits, and refusals that name the true cause."""

import io
import json
import zipfile
from pathlib import Path

import pyreadstat
import pytest
import xlsxwriter
from shop import assert_fits, fitted, shop
from table_forms import FORMS, STAMP, grid

import typelab
from experiments.files import parse_toml
from typelab import InputError

SHOP = shop()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_fit_of_its_rows(form):
    FORMS[form](SHOP, Path(form))
    assert_fits(fitted(form), SHOP)


def ztree_with(*lines):
    FORMS["ztree.xls"](SHOP, Path("z.xls"))
    with Path("z.xls").open("a", newline="") as file:
        file.write("".join(line.replace("@", STAMP).replace(" ", "\t") + "\r\n" for line in lines))
    return "z.xls"


def test_ztree_s_other_tables_are_read_whatever_their_headers_and_their_faults_stop_nothing():
    file = ztree_with(
        *("@ 2 clients ClientName Seat", '@ 2 clients "pc4" 4', "@ 2 sessionglobals"),
        *("@ 2 bids\r", " Price Text", "@ 2 bids\r", ' 3,5 "two', 'lines"'),
        *("@ 2 broken Period A", "@ 2 broken 1 2 3", "stray words"),
        *("@ -1 subjects Period Subject price buy", "@ -1 subjects 1 1 1 1"),
    )
    assert_fits(fitted(file), SHOP, said="1 row(s) of treatment -1")
    assert typelab.read_table(file, sheet="clients")[["ClientName", "Seat"]].to_numpy().tolist() == [["pc4", 4]]
    assert typelab.read_table(file, sheet="bids")[["Price", "Text"]].to_numpy().tolist() == [[3.5, "two\nlines"]]
    with pytest.raises(InputError, match="3 values, but their header has 2"):
        typelab.read_table(file, sheet="broken")


def test_ztree_s_files_may_be_joined_and_a_variable_s_name_may_break():
    later = ["260106_1100 1 subjects Period Subject TimeOK", "Stage price", "260106_1100 1 subjects 1 9 12 4"]
    last = typelab.read_table(ztree_with("@ -1 sessionglobals", *later)).iloc[-1]
    assert last[["session", "TimeOK\nStage", "price"]].tolist() == ["260106_1100", 12, 4]


def test_ztree_s_questionnaire_has_a_row_for_each_subject(caplog):
    lines = [
        STAMP,
        "Subject\t2\t1",
        "client\tb\ta",
        "About you",
        "Age\t31\t19",
        "why\tx\ty\tz",
        "Subject\t1\t2",
        "risk\t\t7",
    ]
    Path("q.sbj").write_text("\r\n".join(lines), newline="")
    found = typelab.read_table("q.sbj").set_index("Subject")
    assert found.loc["2"].tolist() == [STAMP, "b", 31, 7]
    assert found["risk"].isna().tolist() == [False, True]
    assert "line(s) 6 (why)" in caplog.text


def test_only_the_sheet_that_is_asked_for_matters():
    FORMS["otree-wide.csv"](SHOP, Path("wide.csv"))
    wide = [line.split(",") for line in Path("wide.csv").read_text("utf-8-sig").splitlines()]
    wide = [[*row, "quiz.1.player.age" if number == 0 else 20] for number, row in enumerate(wide)]
    for name, sheets in {
        "one.xlsx": {"Sheet1": wide},
        "all.xlsx": {"Data": grid(SHOP), "raw": wide, "far": []},
    }.items():
        with xlsxwriter.Workbook(name) as book:
            for title, rows in sheets.items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            if "far" in sheets:
                sheet.write("XFD900000", "x")
    for name, sheet in (("one.xlsx", "game"), ("all.xlsx", "data"), ("all.xlsx", "raw/game")):
        assert_fits(fitted(name, sheet=sheet), SHOP)
    for sheet, cause in ((None, "several sheets"), ("far", "sheet far reaches"), ("game", "SHEET/NAME")):
        with pytest.raises(InputError, match=cause):
            fitted("all.xlsx", sheet=sheet)


def test_jspsych_s_cells_may_be_long_and_hold_any_separator():
    page = "<div>\n" + '<b style="margin:0;color:red;">a|b</b>\n' * 80 + "</div>"
    frame = SHOP.assign(stimulus=page, gaze=[json.dumps([{"x": 1, "y": 2}] * 12_000), *["null"] * 71])
    FORMS["jspsych.csv"](frame, Path("j.csv"))
    assert_fits(fitted("j.csv"), SHOP)
    assert typelab.read_table("j.csv").iloc[0].equals(frame.iloc[0])


def test_jspsych_s_json_may_be_several_lists_with_nested_answers():
    lists = [
        [{"subject": who, "response": {"Q0": "a"}}, *own.to_dict("records")] for who, own in SHOP.groupby("subject")
    ]
    Path("j.txt").write_text("\n".join(map(json.dumps, lists)))
    assert_fits(fitted("j.txt"), SHOP, said="Left out 6 row(s) that lack buy, price")
    assert typelab.read_table("j.txt")["response"][0] == '{"Q0":"a"}'


def test_spss_s_declared_missing_values_are_missing():
    frame = SHOP.assign(price=SHOP["price"].mask(SHOP["trial"] == 1, 999).mask(SHOP["trial"] == 2, -8))
    declared = {"missing_ranges": {"price": [999, {"lo": -9, "hi": -1}]}}
    pyreadstat.write_sav(frame, "d.zsav", compress=True, variable_value_labels={"price": {999: "refused"}}, **declared)
    assert_fits(fitted("d.zsav"), SHOP[SHOP["trial"] > 2], said="Left out 12 row(s) that lack price")


def test_psychopy_s_own_file_of_a_stopped_run():
    frame = SHOP.assign(buy=SHOP["buy"].where(SHOP["trial"] < 11), practice=[1, *[None] * 71])
    FORMS["psychopy.csv"](frame, Path("p.csv"))
    assert_fits(fitted("p.csv"), frame[1:].dropna(subset="buy"), said="Left out 12 row(s) that lack buy")


def test_psychopy_s_way_with_quotation_marks():
    texts = ['Say "yes", or\nnot', '"No" way', "[\"it's\", 'b']", '5" disk']
    cells = [f'"{text}"' if "," in text else text for text in texts]
    Path("p.csv").write_text("text,trials.thisN,\n" + "".join(f"{cell},{n},\n" for n, cell in enumerate(cells)))
    assert typelab.read_table("p.csv").to_dict("list") == {"text": texts, "trials.thisN": [0, 1, 2, 3]}


def test_qualtrics_has_a_subject_for_each_response_and_names_its_previews():
    frame = SHOP.assign(DistributionChannel=["preview", *["anonymous"] * 71])
    FORMS["qualtrics.csv"](frame.drop(columns="subject"), Path("q.csv"))
    assert_fits(fitted("q.csv"), SHOP.assign(subject=SHOP.index), said="1 row(s) are previews")


def zipped():
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("survey.csv", "a,b\n1,2\n")
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", b'[{"a": 1},\n{"a": ', "not valid JSON: Expecting value: line 2"),
        ("a.json", b'{"a": [1, 2], "b": [3, 4]}', "not a list with an object for each trial"),
        ("a.txt", "*** Header Start ***\nSubject: 1\n".encode("utf-16"), "E-Prime's log"),
        ("a.edat3", b"\xd0\xcf\x11\xe0\0", "E-DataAid"),
        ("a.rds", b"\x1f\x8b\x08\0", "R's own data file"),
        ("a.zip", zipped(), "Unpack it first. It holds: survey.csv"),
        ("a.xls", b'<html><table border="1">', "a web page"),
        ("a.sav", b"$FL2 cut short", "cannot be read as an SPSS file"),
        ("a.csv", b'a,b\n1,2\n3,"4\n5,6\n', "line 3: .* is never closed"),
        ("a.csv", b'a,b\n1,"x" y\n3,4\n', "line 2: .* more text after its closing mark"),
    ],
)
def test_a_refusal_names_the_true_cause(name, content, cause):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        typelab.read_table(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *((f"a = 1\nb ={space}2", "non-breaking") for space in "\xa0\u2009\u3000\u200b\u2060"),
        ("a = 1\xa0", "non-breaking"),
        ("\xa0[game]", "non-breaking"),
        ("a = [1,\xa02]", "non-breaking"),
        ("a = 1\u202f000", "non-breaking"),
        ("a = “EUR”", "curly"),
        ("a = −1", "plain - for minus"),
        ("a = 0,5  # a\xa0half", "decimals with a point"),
    ],
)
def test_what_a_word_processor_put_into_a_design_is_named(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        parse_toml(text, "design.toml")
    assert ("quot" in str(refusal.value)) == (cause == "curly")

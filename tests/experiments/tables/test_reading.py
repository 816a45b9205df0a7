from pathlib import Path

import pandas as pd
import pytest
from sample_investment import simulate_published

import typelab
from experiments.tables.reading import read_table

CLEAN = "subject,y,x\n007,1,0.5\n007,0,-1.25\nZoé,0,2\nZoé,1,3\n7,1,-1\n"


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
        ("My study,,\n\n" + CLEAN.replace("\nZoé,0", "\n,,\nZoé,0") + "\n\n").encode(),
        CLEAN.replace("subject,y,x", " Subject , Y,X ").replace(",1,", ", TRUE ,").replace("-", "−").encode(),
        CLEAN.replace("\n", ",\n").encode(),
        CLEAN.replace("é", "e\u0301", 1).encode(),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(saved):
    Path("d.csv").write_bytes(saved)
    table = read_table(Path("d.csv"))
    names, place = table.subjects()
    assert [names[n] for n in place] == ["007", "007", "Zoé", "Zoé", "7"]
    assert table.flags("y").tolist() == [True, False, False, True, True]
    assert table.numbers("x").tolist() == [0.5, -1.25, 2, 3, -1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"subject,y,x\n", "no rows"),
        (b"PK\x03\x04\x00\x00\xff", "cannot be read as an Excel workbook"),
        (b"\x89PNG\x00\x00\xff", "not a text file"),
        (b"subject,y,x,x\n1,1,1,2\n", "two columns named"),
        (b"id,y,x\n1,1,1\n", "--column subject=THEIRS"),
        (b"subject,y,x\n1,1,1\n1,0,2,5\n1,1,3\n", "line 3: 4 cells"),
        (b"subject,y,x\n1,1,1\n\n1,0,abc\n", "line 4: x is 'abc'"),
        (b"subject,y,x\n1,1,1\n1,0,inf\n", "line 3: x is 'inf'"),
        (b"subject,y,x\n1,1,1\n,0,2\n", "line 3: subject is empty"),
        (b"subject,y,x\na,1,1\nA,0,2\n", "another case"),
        (b"subject;y;x\n1;1;500\n1;0;2,500\n", "decimals or thousands"),
        (b"subject;y;x\n1;1;500\n1;0;2.500\n", "decimals or thousands"),
        (b'subject,y,x\n1,1,"1\n1,0,2\n', "quotation marks"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(cli, content, message):
    Path("d.csv").write_bytes(content)
    assert message in cli("fit", "logit", "d.csv", "--y", "y", "--x", "x", status=2)


def test_columns_can_be_mapped_and_dropped_rows_are_counted(cli):
    Path("d.csv").write_text(CLEAN.replace("subject", "id") + "7,,1\n7,1,NA\n", encoding="utf-8")
    printed = cli("fit", "logit", "d.csv", "--y", "y", "--x", "x", "--column", "subject=id", "--types", 1)
    assert "3 subjects, 5 observations" in printed
    assert "Left out 2 row(s) that lack y, x, the first at line 7" in printed


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.drop(index=18), "subject '2' has round 5 but no round 4"),
        (lambda data: data.iloc[[*range(30), 3]], "subject '1' has round 4 twice"),
        (lambda data: data.assign(choice=data["choice"] - 1), "choice is '0', which is not a whole number from 1 to 2"),
        (lambda data: data.assign(round=data["round"] + 1), "--design gives the number of rounds"),
        (lambda data: data.assign(payoff_2=-1), "at least 0"),
    ],
)
def test_an_impossible_history_is_refused(spoil, message):
    with pytest.raises(typelab.InputError, match=message):
        typelab.fit("decision-rules", spoil(simulate_published(2, 1)))


def test_practice_simulated_and_stand_in_rows_are_left_out_unless_asked_for():
    data = simulate_published(4, 1)
    data = data.assign(practice=data["subject"] == 1, simulated=data["subject"] == 2, source="human")
    data.loc[data["subject"] == 3, "source"] = "stand-in"

    def subjects(**flags):
        return typelab.fit("decision-rules", data, **flags).best.membership.index.tolist()

    assert subjects() == ["4"]
    assert subjects(include_practice=True, include_simulated=True) == ["1", "2", "4"]


def test_offers_from_another_design_are_noticed():
    data = simulate_published(2, 1).drop(columns=["draw_1", "draw_2"])
    result = typelab.fit("decision-rules", data.assign(payoff_2=data["payoff_2"] * 10))
    assert any("the design cannot make" in warning for warning in result.warnings)


def test_ids_that_restart_in_each_session_are_noticed_and_can_be_joined_with_it():
    data = pd.concat(simulate_published(3, seed).assign(session=seed) for seed in (1, 2))
    merged = typelab.fit("decision-rules", data)
    apart = typelab.fit("decision-rules", data, columns={"subject": "session+subject"})
    assert "--column subject=session+subject" in merged.warnings[0]
    assert apart.best.membership.index.tolist() == ["1/1", "1/2", "1/3", "2/1", "2/2", "2/3"]
    assert not any("several sessions" in warning for warning in apart.warnings)
    assert merged.checks["subjects"]["points"].mean() == pytest.approx(apart.checks["subjects"]["points"].mean())

"""z-Tree's and oTree's files, what settles an unclear one, and the manual's way from them to types."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import rows
from pages import blocks, commands

import typelab
from experiments import files
from experiments.tables import building

PANEL = ("--y", "y", "--x", "x", "--types", 1, "--starts", 1)


@pytest.fixture(scope="module")
def played():
    """Simulated, in the columns that such a study would have."""
    study = typelab.simulate("dilemma", 8, seed=1, design={"supergames": 12}, population={"alld": 1, "allc": 1})
    choices = study.choices
    pair = choices[["subject", "partner"]].astype(int).min(axis=1)
    frame = pd.DataFrame(
        {"Period": choices.groupby("subject").cumcount() + 1, "Subject": choices["subject"], "Group": pair}
    ).assign(Match=choices["supergame"], Round=choices["round"], Coop=(choices["choice"] == "c").astype(int))
    return frame, study.tables["subjects"].set_index("subject")["bot"].str.upper(), choices


def write_ztree(frame, session="240311_0930"):
    lines = ["1\tsubjects\tPeriod\tSubject\tGroup\tAge", *(f"1\tsubjects\t1\t{n}\t1\t-" for n in range(1, 9))]
    for period, own in frame.groupby("Period"):
        lines += ["2\tglobals\tPeriod\tNumPeriods", f"2\tglobals\t{period}\t99"]
        lines += [f"2\tsubjects\t{line}" for line in own.to_csv(sep="\t", index=False).splitlines()]
    Path(f"{session}.xls").write_text("".join(f"{session}\t{line}\t\r\n" for line in lines), newline="")


def test_the_manual_leads_from_both_to_the_true_types(cli, played):
    frame, truth, choices = played
    write_ztree(frame)
    names = {
        "Match": "player.supergame",
        "Round": "player.round_in_game",
        "Coop": "player.cooperate",
        "Group": "group.id_in_subsession",
    }
    wide = frame.assign(n=frame["Period"]).pivot(index="Subject", columns="n", values=[*names, "Period"])
    wide.columns = [f"prisoner.{n}.{names.get(name, 'subsession.round_number')}" for name, n in wide.columns]
    wide.assign(**{"session.code": "x", "survey.1.player.age": 20}).rename_axis("participant.code").to_csv(
        "all_apps_wide.csv"
    )
    for command in commands("other-data.md"):
        cli(*command)
    for folder in ("ztree-types", "otree-types"):
        (file,) = Path(folder).glob("01-*-membership.csv")
        found = pd.read_csv(file, dtype={"subject": str}, index_col="subject").idxmax(axis=1)
        assert found.to_dict() == truth.to_dict()
        assert len(list(Path(folder).glob("01-*-estimates.*"))) == 2
    scope = {}
    exec(*blocks("other-data.md", "python"), scope)
    assert scope["types"].to_dict() == truth.to_dict()
    direct = typelab.fit("sfem", choices, bootstrap=0).best.log_likelihood
    assert float(rows("ztree-types/fits.csv")[0]["log_likelihood"]) == pytest.approx(direct)


def test_two_ztree_sessions_keep_their_subjects_apart_and_a_wrong_group_is_named(played):
    for session in ("a", "b"):
        write_ztree(played[0], session)
    options = {"columns": {"supergame": "Match", "choice": "Coop"}, "cooperate": "1", "bootstrap": 0}
    result = typelab.fit("sfem", ["a.xls", "b.xls"], where="treatment_number=2", group="Group", **options)
    assert list(result.best.membership.index[[0, -1]]) == ["a/1", "b/8"]
    assert "Left out 16 row(s) by --where." in result.warnings
    assert [each["name"] for each in result.provenance["inputs"]] == ["a.xls", "b.xls"]
    with pytest.raises(typelab.InputError, match=r"line 2: Group '1' has 8 row"):
        typelab.fit("sfem", "a.xls", group="Group", **options)


def test_a_real_ztree_file_has_every_table_and_fits(cli, outside_data):
    file = outside_data / "ztree" / "170518_1343.xls"
    lines = [line.split("\t") for line in file.read_text().splitlines()]
    for name in {line[2] for line in lines} - {"summary"}:
        assert len(typelab.read_table(file, sheet=name)) == sum(
            c[2] == name and c[3] not in ("Period", "Subject") for c in lines
        )
    subjects = typelab.read_table(file).set_index(["treatment_number", "Period", "Subject"])
    assert subjects.loc[(1, 1, "4"), ["OtherUC", "AnswerYour"]].tolist() == [50, 150]
    assert subjects["uc"].notna().groupby("treatment_number").sum().to_dict() == {1: 0, 2: 280, 3: 0}
    flags = ("--where", "treatment_number=2", "--y", "uc", "--x", "Period", "--limits=0,100", "--types", 1)
    assert "20 subjects, 280 observations" in cli("fit", "tobit", file, *flags)
    assert "DECBEHAV" in cli("read", file, "--sheet", "decbehaviour", status=2)


def test_real_otree_files_read_per_app_and_wide(cli, outside_data):
    app, wide = sorted((outside_data / "otree").glob("*.csv"), reverse=True)
    theirs = pd.read_csv(app).query("`participant.visited` == 1")
    ours = typelab.read_table(app)
    assert ours["subject"].tolist() == theirs["participant.code"].tolist()
    assert ours["kept"].equals(theirs["group.kept"].reset_index(drop=True))
    assert "--sheet APP" in cli("read", wide, status=2)
    long, theirs = typelab.read_table(wide, sheet="dictator"), pd.read_csv(wide).set_index("participant.code")
    assert len(long) == 3 * theirs["participant.visited"].sum()
    for row in long.dropna(subset="kept").to_dict("records"):
        assert row["kept"] == theirs.loc[row["subject"], f"dictator.{row['round']}.group.kept"]
    assert "unused links" in cli("fit", "tobit", app, "--y", "kept", "--x", "round", "--limits=0,100", "--types", 1)


def test_what_is_unclear_names_the_flag_that_settles_it(cli):
    frame = pd.DataFrame(
        {"subject": ["Юля", "Юля", "Оля", "Оля"], "y": [1, 0, 0, 1], "x": ["1,250", "2", "3", "4,500"]}
    )
    frame.to_csv("d.csv", sep=";", index=False, encoding="cp1251")
    assert "--decimal ','" in cli("fit", "logit", "d.csv", *PANEL, status=2)
    assert "--encoding" in cli("fit", "logit", "d.csv", *PANEL, "--decimal", ",")
    result = typelab.fit("logit", "d.csv", y="y", x=["x"], types=1, decimal=",", encoding="cp1251")
    assert list(result.best.membership.index) == ["Оля", "Юля"]
    with pd.ExcelWriter("d.xlsx") as book:
        for name in ("Pilot", "Main"):
            frame.assign(x=range(4)).to_excel(book, sheet_name=name, index=False)
    assert "Pilot, Main. Say which with --sheet" in cli("fit", "logit", "d.xlsx", *PANEL, status=2)
    assert "4 observations" in cli("fit", "logit", "d.xlsx", *PANEL, "--sheet", "main")
    assert "3 observations" in cli("fit", "logit", "d.xlsx", *PANEL, "--sheet", "main", "--where", "x>=1")
    assert "x has: 0, 1, 2, 3" in cli("fit", "logit", "d.xlsx", *PANEL, "--sheet", "main", "--where", "x=9", status=2)


def test_instructions_in_an_old_code_page_are_read_by_their_language(caplog):
    Path("pages.txt").write_bytes("Zażółć".encode("cp1250"))
    assert files.read_text(Path("pages.txt"), "pl") == "Zażółć"
    assert "Windows-1250" in caplog.text


def test_what_is_too_large_is_refused_before_it_is_parsed(cli):
    with Path("huge.csv").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    assert "up to 500 MB" in cli("read", "huge.csv", status=2)
    Path("long.csv").write_text('a,"b\n' * (building.MAX_ROWS + 1))  # which would not parse
    assert "2,000,000 rows" in cli("read", "long.csv", status=2)

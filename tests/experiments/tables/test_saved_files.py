"""Files as people save them, where a wrong reading would go unnoticed."""

from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, texts_for

import typelab
from analysis.models.machines.game import read_game
from analysis.models.sfem.strategies import read_library
from experiments.errors import InputError
from experiments.tables.reading import read_table


@pytest.mark.parametrize("name", ["t.csv", "semicolons.csv", "t.xlsx"])
def test_points_that_may_mark_thousands_are_refused_beside_decimal_commas(name):
    def saved(gains):
        frame = pd.DataFrame({"price": ["2.094", "3.000"], "gain": gains})
        if name.endswith("xlsx"):
            frame.to_excel(name, index=False)
        else:
            frame.to_csv(name, index=False, sep="," if name == "t.csv" else ";")
        return Path(name)

    assert read_table(saved(["0.5", "1"])).numbers("price").tolist() == [2.094, 3]
    with pytest.raises(InputError, match="decimals or thousands"):
        read_table(saved(["0,5", "1"])).numbers("price")
    assert read_table(Path(name), decimal=".").numbers("price").tolist() == [2.094, 3]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_library, "strategy,state,choice,cc,cd,dc,dd\nЩи,1,d,1,1,1,1\n"),
        (lambda path: read_game(path, None, 0.9), "choice,other_choice,points\nщи,x,1\nджип,x,2\n"),
        (typelab.read_table, "subject,x\nЮля,1\n"),
    ],
)
def test_every_reader_warns_of_an_assumed_code_page(caplog, read, text):
    Path("t.csv").write_bytes(text.encode("cp1251"))
    read(Path("t.csv"))
    assert "read as Windows-1252" in caplog.text


def test_a_file_of_strategies_is_offered_no_flag_that_does_not_apply_to_it():
    Path("t.csv").write_text("name,state\na,1\n")
    with pytest.raises(InputError, match="no column 'strategy'") as refusal:
        read_library(Path("t.csv"))
    assert "--column" not in str(refusal.value)


def test_one_letter_in_another_encoding_does_not_split_a_subject_in_two():
    Path("t.csv").write_bytes("subject,x\nZoë,1\nZoë,2\n".encode() + "Zoë,3\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 4: a letter is not in UTF-8"):
        read_table(Path("t.csv"))


def test_a_no_break_space_is_named_in_a_design_and_harmless_in_a_page_title(cli):
    Path("design.toml").write_text("quiz = false\ndays\xa0= 1\n", encoding="utf-8")
    assert "no-break" in cli("design", "investment", "--design", "design.toml", status=2)
    pages = Path("own/en/investment/pages.txt")
    pages.parent.mkdir(parents=True)
    shipped = (ROOT / "instructions/en/investment/pages.txt").read_text("utf-8")
    pages.write_text(shipped.replace("\n# ", "\n#\xa0"), encoding="utf-8")
    assert texts_for(instructions="own").pages == texts_for().pages

"""Games, their equilibria, and the file that a user gives."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.errors import InputError
from experiments.session.design import build_design, load_design
from experiments.session.sums import as_recorded
from experiments.tables.reading import read_table
from experiments.tasks.matrix.games import read_games, symmetric_equilibria
from experiments.tasks.matrix.model import GRID
from experiments.tasks.matrix.rules import PAPER_GAMES, MatrixDesign, expected_payoffs

HEAD = "game,row,A,B,C,nash\n"
COORDINATION = "x,A,60,0,0,{}\nx,B,0,30,0,{}\nx,C,0,0,0,{}\n"


def read(text):
    Path("games.csv").write_text(text, encoding="utf-8")
    return read_games(read_table(Path("games.csv")))


def test_the_paper_s_games_have_one_equilibrium_which_is_mixed_in_five():
    assert {len(symmetric_equilibria(game.payoffs)) for game in PAPER_GAMES} == {1}
    assert [game.name for game in PAPER_GAMES if max(game.equilibrium) < 1] == ["3", "5", "8", "10", "14"]
    assert PAPER_GAMES[2].equilibrium == pytest.approx((0.357, 0.393, 0.250), abs=5e-4)


def test_the_games_equal_an_outside_transcription(outside_data):
    assert read_games(read_table(outside_data / "matrix" / "hsw2001_games.csv")) == PAPER_GAMES


@given(st.tuples(*[st.tuples(*[st.integers(0, 4)] * 3)] * 3))
def test_equilibria_are_equilibria_and_none_on_a_grid_lies_outside_them(payoffs):
    def regrets(mixes):
        earned = mixes @ np.transpose(payoffs)
        return earned.max(axis=1) - (earned * mixes).sum(axis=1)

    found = np.array(symmetric_equilibria(payoffs))
    assert regrets(found).max() < 1e-12
    on_grid = GRID[regrets(GRID) < 1e-12]
    assert ((on_grid > found.min(axis=0) - 1e-9) & (on_grid < found.max(axis=0) + 1e-9)).all()


def test_several_equilibria_need_the_nash_column_which_may_be_rounded():
    with pytest.raises(InputError, match=r"line 2: game x has several .*\(0.333, 0.667, 0\).*column named nash"):
        read(HEAD + COORDINATION.format("", "", ""))
    assert read(HEAD + COORDINATION.format(".33", ".67", 0))[0].equilibrium == (1 / 3, 2 / 3, 0)
    assert read(HEAD + COORDINATION.format("", 1, ""))[0].equilibrium == (0, 1, 0)
    with pytest.raises(InputError, match="nash is not a symmetric equilibrium"):
        read(HEAD + COORDINATION.format(0.5, 0.5, 0))
    assert read(HEAD + "x,A,1,1,1,.2\nx,B,1,1,1,.8\nx,C,0,0,0,0")[0].equilibrium == (0.2, 0.8, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "1,A,1,2,3,\n1,B,0,0,0,", "line 2: game 1 has no row C"),
        (HEAD + "1,A,1,2,3,\n1,B,0,0,0,\n1.0,b,0,0,0,", "line 4: .* is also at line 3"),
        (HEAD + "1,A,1,2,3,\n1,B,0,,0,\n1,C,0,0,0,", "line 3: B is empty"),
        (HEAD + "1,A,1,2,3,\n,B,0,0,0,\n,C,0,0,0,", "line 3: game is empty"),
        (HEAD + "1,D,1,2,3,", "line 2: row is 'D'"),
        ("game,row,A,B\n1,A,1,2", "no column 'C'"),
    ],
)
def test_a_faulty_file_is_refused_by_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_design_holds_its_games_once_the_file_is_gone():
    rows = [(f"g{n}", move, *row) for n in (10, 2) for move, row in zip("ABC", PAPER_GAMES[n].payoffs, strict=True)]
    pd.DataFrame(rows[::-1], columns=["Game", "Row", "a", "b", "c"]).to_csv("own.csv", sep=";", index=False)
    Path("design.toml").write_text('games = "own.csv"')
    design = load_design(MatrixDesign, Path("design.toml"))
    Path("own.csv").write_text("game,row,A,B,C\n1,A,101,1,1\n1,B,0,0,0\n1,C,0,0,0")
    assert [(game.name, game.payoffs) for game in design.played] == [(f"g{n}", PAPER_GAMES[n].payoffs) for n in (2, 10)]
    assert build_design(MatrixDesign, design.model_dump(mode="json"), "a journal") == design
    with pytest.raises(InputError, match="game 1, row A has the payoff 101"):
        load_design(MatrixDesign, Path("design.toml"))


def test_rows_that_earn_the_same_are_equal_and_old_sessions_keep_the_floats_of_their_python():
    payoffs, typed = PAPER_GAMES[1].payoffs, (10.0, 9.0, 5.0)  # A and B both earn 1335 / 24
    assert expected_payoffs(payoffs, typed) == expected_payoffs(payoffs, (0.1, 0.09, 0.05)) == (55.62, 55.62, 51.67)
    for python, shown in [("3.11.2", (55.62, 55.63, 51.67)), ("3.12.15", (55.62, 55.62, 51.67))]:
        with as_recorded(python):
            assert expected_payoffs(payoffs, typed) == shown

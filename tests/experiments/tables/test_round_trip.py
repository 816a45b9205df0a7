"""Random tables, written in every form that can be read, come back as they were."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from table_forms import FORMS, write_questionnaire

from experiments.tables.reading import read_table

NAMES = ["price", "Price", "buy", "rt_s", "p", "P", "Gain2", "arm"]
NUMBERS = st.integers(-(10**9), 10**9) | st.integers(-(10**7), 10**7).map(lambda n: n / 10**4 + 0.00001)


@st.composite
def tables(draw, letters, names):
    subjects = draw(st.lists(st.sampled_from(["007", "7", "Zoé", "s 1", "Юля", "1.10"]), min_size=1, unique=True))
    trials = range(1, draw(st.integers(2, 4)))
    frame = pd.DataFrame([(who, trial) for who in subjects for trial in trials], columns=["subject", "trial"])
    words = st.text(letters, max_size=8).map(lambda text: f"w{text}x")
    for name in draw(st.lists(st.sampled_from(names), min_size=1, max_size=4, unique=True)):
        kind = draw(st.sampled_from([NUMBERS, words]))
        rest = draw(st.lists(kind | st.none(), min_size=len(frame) - 1, max_size=len(frame) - 1))
        column = pd.Series([draw(kind), *rest], dtype=float if kind is NUMBERS else object)
        frame[name] = column.round(5) if kind is NUMBERS else column.fillna("")
    return frame


def assert_same(table, frame):
    for name in frame.columns:
        if frame[name].dtype.kind in "if":
            given = frame[name].notna().to_numpy()
            assert table.missing(name).tolist() == (~given).tolist()
            np.testing.assert_array_equal(table.where(given).numbers(name), frame[name][given])
        else:
            assert table.text(name).tolist() == frame[name].tolist()


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(data=st.data())
def test_a_table_reads_back_equal(form, data):
    letters = "aé中 ,;|'%<\t\n\"" if form != "ztree.xls" else "aé中 ,;|'%<\n"  # z-Tree cannot write the other two
    frame = data.draw(tables(letters, NAMES if form != "spss.sav" else NAMES[1:5]))  # to SPSS, p and P are one name
    FORMS[form](frame, Path(form))
    table = read_table(Path(form))
    place = {pair: row for row, pair in enumerate(zip(frame["subject"], frame["trial"], strict=True))}
    order = [place[pair] for pair in zip(table.text("subject"), table.integers("trial"), strict=True)]
    assert sorted(order) == list(frame.index)
    assert_same(table, frame.iloc[order])


@settings(max_examples=15)
@given(tables("aé ,;'", NAMES))
def test_a_questionnaire_reads_back_equal(frame):
    write_questionnaire(frame, Path("q.sbj"))
    table = read_table(Path("q.sbj"))
    assert table.integers("subject").tolist() == list(range(1, len(frame) + 1))
    assert_same(table, frame.drop(columns="subject"))

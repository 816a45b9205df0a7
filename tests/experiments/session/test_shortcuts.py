"""The quick ways of writing a journal and a table give what the plain ways give."""

import hashlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.session.cells import _cell, _cells
from experiments.session.columns import Column
from experiments.session.journal import Journal, _chained

TEXTS = st.text() | st.sampled_from(["=1+1", "-3", "'@", '"\\é'])
VALUES = [st.none(), st.booleans(), st.integers(), st.floats(allow_nan=False), TEXTS]


@given(TEXTS, st.tuples(TEXTS, st.none() | TEXTS, st.none() | st.integers() | TEXTS, TEXTS, TEXTS))
def test_a_digest_is_that_of_the_documented_list(previous, entry):
    assert _chained(previous, entry) == hashlib.sha256(json.dumps([previous, *entry]).encode()).hexdigest()


@given(st.one_of(st.lists(one | other) for one in VALUES for other in VALUES))
def test_a_column_is_written_as_its_cells_are(values):
    for kind in ("any", "string", "number", "boolean"):
        column = Column(name="x", type=kind, description="")
        assert repr(_cells(column, values)) == repr([_cell(column, value) for value in values])


def test_any_content_comes_back_equal_and_what_is_no_number_is_refused(tmp_path):
    contents = [
        {"text": 'NaN "Infinity" \\ \x00 \x7f é 😀', "numbers": [1e-7, 1e22, 0.1 + 0.2, -0.0, 5e-324, 10**40]},
        {"half a character": "\ud83d", "nested": {"none": None, "yes": True}},
        {"text": "é 😀", "whole": 3.0},
    ]
    with Journal.create(tmp_path, {}) as journal:
        for content in contents:
            journal.append("note", content)
        for number in (float("nan"), float("-inf")):
            with pytest.raises(ValueError, match="not JSON compliant"):
                journal.append("note", {"values": [number]})
        with journal.unsynced():
            journal.commit()
        assert journal._db.execute("PRAGMA synchronous").fetchone() == (3,)
        assert repr([event.data for event in journal.events("note")]) == repr(contents)
        assert repr(journal.events("note", after=3)[0].data) == repr(contents[2])

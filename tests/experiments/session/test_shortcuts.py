"""The quick ways of writing a journal and a table give what the plain ways give."""

import hashlib
import json

from hypothesis import given
from hypothesis import strategies as st

from experiments.session.cells import _cell, _cells
from experiments.session.columns import Column
from experiments.session.journal import _chained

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

"""Stata, SPSS and Parquet, through their libraries."""

import io
import pickle
import subprocess
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.errors import InputError
from experiments.tables.building import MAX_CELLS, check_size, frame_table
from experiments.tables.names import listed
from experiments.tables.table import Table
from experiments.tables.values import identity, number

LONGEST_S = 600


def parquet(raw: bytes, source: str) -> Table:
    import pyarrow.parquet

    with library(source, "a Parquet file"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(raw))
        check_size(source, file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
        return replace(frame_table(frame, source, first_row=1), format="Parquet")


def stata(raw: bytes, source: str) -> Table:
    with library(source, "a Stata file"), pd.read_stata(io.BytesIO(raw), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False, convert_dates=False)  # type: ignore[attr-defined]
        label_sets = reader.value_labels()
        attached = zip(frame.columns, reader._lbllist, strict=True)  # type: ignore[attr-defined]
        table = replace(frame_table(frame, source, first_row=1), format="Stata")
        return _labelled(table, {name: label_sets.get(own, {}) for name, own in attached})


def spss(raw: bytes, source: str, encoding: str | None) -> Table:
    """The values that the file declares missing are read as missing."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("spss_process.py")), str(MAX_CELLS), encoding or ""]
    with library(source, "an SPSS file"):
        done = subprocess.run(command, input=raw, capture_output=True, timeout=LONGEST_S, check=False)
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().splitlines()
            raise ValueError(said[-1].partition(": ")[2] if said else "its library crashed")
        size, columns, label_sets = pickle.loads(done.stdout)
        check_size(source, *size)
        return _labelled(replace(frame_table(pd.DataFrame(columns), source, first_row=1), format="SPSS"), label_sets)


def _labelled(table: Table, label_sets: Mapping[str, Mapping[Any, str]]) -> Table:
    """A value reads as its label where a word is wanted, and as its code where a number is.

    Labels that are numbers themselves, as after Stata's `encode`, would give a cell two numbers. So they take the
    place of the codes if all are such, and in either case the codes get a column of their own.
    """
    labels, numeric, mixed = {}, [], []
    for name, given in label_sets.items():
        if not given or name not in table.headings.values():
            continue
        key, used = table.key(name), set(table.coded(name)) - {""}
        own = {str(code).removesuffix(".0"): label.strip() for code, label in given.items() if label.strip()}
        shown = {code: own.get(code, code) for code in used}
        if key != "subject" and any(number(label) not in (None, number(code)) for code, label in shown.items()):
            if not table.has(f"{name}_code"):
                table = table.mapped({f"{name}_code": name})
            if used <= own.keys() and all(number(label, commas=False) is not None for label in shown.values()):
                table = replace(table, cells=table.cells.assign(**{key: table.cells[key].map({"": "", **shown})}))
                numeric.append(name)
                continue
            mixed.append(name)
        counts = Counter(map(identity, shown.values()))  # values that share a label must stay apart
        labels[key] = {c: f"{own[c]} ({c})" if counts[identity(own[c])] > 1 else own[c] for c in used & own.keys()}
    table = replace(table, labels=labels).noting(
        numeric
        and f"The labels of {listed(numeric)} are numbers other than their codes. The labels are used, and the codes "
        f"are in {listed([f'{name}_code' for name in numeric])}."
    )
    return table.noting(
        mixed and f"Some labels of {listed(mixed)} are numbers other than their codes. As a number, the code is used."
    )


@contextmanager
def library(source: str, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each library fails in its own ways, one of them by a Rust panic
        raise InputError(
            f"{source} cannot be read as {kind}: {str(error)[:200] or type(error).__name__}. It may be damaged or "
            "have a password. Save it again, or as CSV."
        ) from None

"""CSV, Excel, Stata and Parquet. Each writer fills a new folder, and puts the codebook there in its own format."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.study.dataset import Dataset
from experiments.errors import InputError
from experiments.tables.formulas import guard

EXCEL_ROWS = 1_048_575


def write_csv(data: Dataset, folder: Path, decimal: str = ".") -> None:
    """With a byte-order mark, without which Excel garbles accents. Decimal commas go with semicolons."""
    for name, table in _with_codebook(data).items():
        text = {c: table[c].map(guard, na_action="ignore") for c in table.columns if table[c].dtype == "str"}
        separator = ";" if decimal == "," else ","
        _flags_as_numbers(table).assign(**text).to_csv(
            folder / f"{name}.csv",
            index=False,
            sep=separator,
            decimal=decimal,
            encoding="utf-8-sig",
            lineterminator="\n",
        )


def write_xlsx(data: Dataset, folder: Path) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(folder / "data.xlsx", {"constant_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for number, (name, table) in enumerate(_with_codebook(data).items(), 1):
            if len(table) > EXCEL_ROWS:
                raise InputError(f"{name} has {len(table):,} rows, more than Excel can hold. Choose another --format.")
            sheet = book.add_worksheet(name if len(name) <= 31 else f"{number} {name}"[:31])
            sheet.freeze_panes(1, 0)
            for place, heading in enumerate(table.columns):
                sheet.set_column(place, place, max(10, len(heading) + 2))
                sheet.write_string(0, place, heading, bold)
            for row, cells in enumerate(_flags_as_numbers(table).itertuples(index=False), 1):
                for place, cell in enumerate(cells):
                    if isinstance(cell, str):
                        sheet.write_string(row, place, cell, text)
                    elif not pd.isna(cell):
                        sheet.write_number(row, place, cell)


def write_dta(data: Dataset, folder: Path) -> None:
    """Flags and columns with a fixed set of values become numbers with value labels."""
    for name, table in _with_codebook(data).items():
        columns = data.columns.get(name, ())
        labels: dict[Any, dict[Any, str]] = {c.name: {0: "no", 1: "yes"} for c in columns if c.type == "boolean"}
        frame = _flags_as_numbers(table)
        for column in columns:
            if column.values:
                labels[column.name] = dict(enumerate(column.values, 1))
                frame[column.name] = (
                    frame[column.name].map({v: code for code, v in labels[column.name].items()}).astype("Int64")
                )
        frame = (
            frame.apply(lambda cells: cells.fillna("").astype(object) if cells.dtype == "str" else cells)
            if len(frame)
            else frame.astype({c: object for c in frame if frame[c].dtype == "str"})
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.InvalidColumnName)  # pandas renames those that Stata reserves
            frame.to_stata(
                folder / f"{name}.dta",
                version=118,
                write_index=False,
                data_label=f"typelab: {name}"[:80],
                variable_labels={
                    c.name: c.description if len(c.description) <= 80 else c.description[:77] + "..." for c in columns
                },
                value_labels=labels if len(frame) else None,
            )


def write_parquet(data: Dataset, folder: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    for name, table in _with_codebook(data).items():
        arrow = pyarrow.Table.from_pandas(table, preserve_index=False)
        described = {column.name: column.description for column in data.columns.get(name, ())}
        fields = [field.with_metadata({"description": described.get(field.name, "")}) for field in arrow.schema]
        pyarrow.parquet.write_table(
            arrow.cast(pyarrow.schema(fields, arrow.schema.metadata)), folder / f"{name}.parquet"
        )


def _with_codebook(data: Dataset) -> dict[str, pd.DataFrame]:
    """The choices come first, so that a workbook opens on them."""
    return dict(sorted(data.tables.items(), key=lambda item: not item[0].endswith("choices"))) | {
        "codebook": data.codebook
    }


def _flags_as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype({name: "Int8" for name in table.columns if table[name].dtype.kind == "b"})

"""Writes an export's folder, which is there whole or not at all."""

import json
import secrets
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from analysis.core.sessions import Session
from analysis.study.dataset import Dataset, dataset
from analysis.study.export import bids, ids, tabular
from experiments.files import write_text
from experiments.session.cells import to_csv
from experiments.session.columns import Column

WRITERS: dict[str, Callable[[Dataset, Path], None]] = {
    "csv": tabular.write_csv,
    "xlsx": tabular.write_xlsx,
    "dta": tabular.write_dta,
    "parquet": tabular.write_parquet,
    "bids": bids.write_bids,
}
MARK = "designs.json"


def write_export(
    sessions: Sequence[Session], kind: str, out: Path, decimal: str | None, id_policy: str | None
) -> list[str]:
    """Returns what the user should know before they share it."""
    notes = []
    data = dataset(sessions)
    people = set(data.labels.values())
    codes = ids.pseudonyms(people) if id_policy == "replace" or (not id_policy and ids.may_be_names(people)) else None
    data = data.renamed(codes) if codes else data
    out.parent.mkdir(parents=True, exist_ok=True)
    # Not tempfile's folder: on Windows, what is moved out of that stays unreadable for other users.
    draft = out.with_name(f".export-{secrets.token_hex(4)}")
    draft.mkdir()
    try:
        (partial(tabular.write_csv, decimal=decimal) if decimal else WRITERS[kind])(data, draft)
        designs = {session.header.session: session.public_design for session in sessions}
        write_text(draft / ("sourcedata" if kind == "bids" else "") / MARK, json.dumps(designs, indent=1) + "\n")
        if codes:
            columns = [Column(name=name, type="string", description="") for name in ("subject", "original")]
            rows = [
                {"subject": code, "original": original} for original, code in sorted(codes.items(), key=lambda p: p[1])
            ]
            key = write_text(out.with_name(f"{out.name}-key.csv"), to_csv(columns, rows))
            notes.append(f"The ids were replaced by codes. Keep {key} private. --ids keep would keep them.")
        if out.exists():
            out.rmdir()
        shutil.move(draft, out)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    if any((table["kind"] == "text").any() for table in data.tables.values() if {"kind", "text"} <= set(table)):
        notes.append("Subjects typed free text. Check it for names before you share this.")
    return notes

"""The process that analyses a running session: `python -m typelab.cli.wiring.watch`.

It reads lines of JSON: first the task and its design, then lists of new rows, each of which it answers with a line.
It begins by compiling the task's kernels, so that this is over long before the session is.
"""

import io
import json
import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.core import executor
from analysis.core.answer import Verdict
from analysis.core.verdict.parts import set_aside_sentence
from analysis.tasks import analysis_of, finds_types
from analysis.tasks.declaration import Case, Glance, TaskAnalysis
from experiments.errors import InputError
from experiments.session.design import Design, build_design
from experiments.tasks import find_task


def main() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    messages = _messages()
    if (first := next(messages, None)) is None:
        return
    design = build_design(find_task(first["task"], under_way=True).design, first["design"], "the session")
    analyses = {name: analysis_of(name) for name in first["task"].split("+") if finds_types(name)}
    for analysis in analyses.values():
        analysis.warm()
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for new_rows in messages:
        for scope, row in new_rows:
            latest = scope or first["task"]
            rows[latest].append(row)
        answer = _look(analyses[latest], pd.DataFrame(rows[latest]), design.part(latest)) if latest in analyses else {}
        try:
            print(json.dumps(answer), file=answers, flush=True)
        except OSError:  # the session's program has died
            os._exit(0)  # an orderly exit would try to write the answer again


def _messages() -> Iterator[Any]:
    """A kill can cut the last line short."""
    return (json.loads(line) for line in sys.stdin if line.endswith("\n"))


def _look(analysis: TaskAnalysis, choices: pd.DataFrame, design: Design) -> dict[str, Any]:
    if "practice" in choices:
        choices = choices[~choices["practice"].astype(bool)]
    answered = choices["source"].isin(["human", "bot"])
    if not (analysis.glance and answered.any()):
        return {}
    kept = choices if "other_source" in choices else choices[answered]  # where moves are history for others too
    try:
        glance = analysis.glance(kept.reset_index(drop=True), design)
    except InputError:  # too little to go on so far
        return {}
    if glance.judged:
        return _plain(_led_by(glance.judged, glance))
    with suppress(InputError):
        if analysis.judge and (
            verdicts := analysis.judge(Case(choices.reset_index(drop=True), design, 0, checked=False))
        ):
            return _plain(_led_by(next(iter(verdicts.values())), glance))
    return _plain(glance)


def _led_by(verdict: Verdict, glance: Glance) -> Glance:
    if len(verdict.types) == 1:
        return replace(glance, verdict=verdict.headline, basis=f"The table is no evidence of types. {glance.basis}")
    basis = " ".join(
        [*set_aside_sentence(verdict.why_unexplained), "The probabilities allow for spread within each type."]
    )
    return replace(glance, verdict=verdict.headline, membership=verdict.explained, basis=basis)


def _plain(glance: Glance) -> dict[str, Any]:
    plot = io.StringIO()
    glance.figure.savefig(plot, format="svg", metadata={"Date": None, "Creator": None})
    membership = glance.membership.dropna()
    return {
        "plot": plot.getvalue(),
        "verdict": glance.verdict,
        "basis": glance.basis,
        "types": [str(name) for name in membership.columns],
        "membership": [[str(subject), row.tolist()] for subject, row in membership.iterrows()],
    }


if __name__ == "__main__":
    with executor.using(None):
        main()

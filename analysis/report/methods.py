"""A draft of a paper's methods paragraph, from the sessions' own designs, and what the result was made from."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from importlib import metadata

import pandas as pd
from jinja2 import DictLoader, Environment, StrictUndefined

from analysis.core.display.blocks import Block, Text, counted, grid
from analysis.core.pool import Pool
from analysis.core.results import Result
from analysis.models import MODELS, likelihood
from devices.money import written

_DESIGN = """
{{ subjects }} {{ "simulated " if simulated }}subject{{ "s" if subjects != 1 }} took part in {{ sessions }}
session{{ "s" if sessions != 1 }}, run with typelab {{ versions["typelab"] }}
{%- if not simulated and versions["psychopy-lib"] != "unknown" %} and PsychoPy {{ versions["psychopy-lib"] }}
{%- endif %}.
{{ left_out }}
{% include "task" %}
The show-up fee was {{ money(design.payment.show_up) }}.
{{ "Subjects had to pass a comprehension quiz." if quiz }}
"""
_VERDICT = (
    "Whether subjects form distinct types, and who is of which, was then judged by a hierarchical Bayesian version "
    "in which every subject has parameters of their own, and may also fit no type."
)


def methods(pool: Pool, results: Sequence[Result], seed: int, task: str) -> list[Block]:
    """`task` is a Jinja template that says what subjects did. It gets `design`, `game`, `trackers` and `money`.

    Its last lines, which begin with a star, are the references.
    """
    task, *references = task.strip().split("\n* ")
    templates = Environment(loader=DictLoader({"task": task}), undefined=StrictUndefined)
    templates.filters.update(percent=lambda share: f"{100 * float(share):g}%", number=lambda n: f"{float(n):,g}")
    main = "choices" if "choices" in pool.sessions[0].tables else next(iter(pool.sessions[0].tables))
    trackers = sorted(set(pool.table(main).get("tracker", ())) - {"none"})
    paragraphs: list[Block] = []
    for name, own in (groups := pool.by_treatment()).items():
        design = own.sessions[0].header.design
        text = templates.from_string(_DESIGN).render(
            design=design,
            quiz=design["quiz"] and f"{pool.task}/quiz.toml" in own.sessions[0].header.texts,
            game=design.get("game", {}),
            money=partial(_money, design["payment"]["currency"]),
            subjects=own.table(main)["subject"].nunique(),
            left_out=_left_out(own),
            sessions=len(own.sessions),
            simulated=own.simulated,
            versions=own.sessions[0].header.versions,
            trackers=trackers,
        )
        paragraphs.append(Text((f"Treatment {name}: " if len(groups) > 1 else "") + " ".join(text.split())))
    silence = "Practice, and answers that a program gave for an absent or silent subject, were not counted as choices."
    inputs = pd.DataFrame([(s.header.session, s.header.created.date(), s.digest) for s in pool.sessions])
    return [
        Text("A draft for your paper, written from the sessions' own designs. Check it before you use it.", "aside"),
        *paragraphs,
        Text(" ".join([*map(_estimation, results), *[_VERDICT] * any(r.verdict for r in results), silence])),
        *(Text(reference, "aside") for reference in references),
        grid(
            f"Analysed by typelab {metadata.version('typelab')} with seed {seed}, from these journals",
            inputs.set_axis(["session", "date", "digest"], axis=1),
            {"session": ("Session", ""), "date": ("Date", ""), "digest": ("Digest of its last event", "")},
        ),
    ]


def _left_out(pool: Pool) -> str:
    """They are not in the count of those who took part."""
    said = []
    if count := len(pool.excluded):
        reasons = "; ".join(f"{reason}: {n}" for reason, n in Counter(pool.excluded.values()).items())
        said.append(
            f"{counted(count, 'further subject')} {'was' if count == 1 else 'were'} excluded from analysis ({reasons})."
        )
    if count := len(pool.withdrawn):
        said.append(f"{counted(count, 'further subject')} withdrew consent, and their data were erased.")
    return " ".join(said)


def _estimation(result: Result) -> str:
    if result.selected and result.best.diagnostics.get("estimated") is False:
        return "The sample was too small to estimate types, so subjects were classified against fixed rules."
    reported = f" (reported: {result.selected})" if result.selected and len(result.fits) > 1 else ""
    return f"{MODELS.get(result.model.partition(' ')[0], likelihood.MODEL).methods}{reported}."


def _money(currency: str, amount: object) -> str:
    return written(Decimal(str(amount)), currency, "en")

"""The verdict on a user's own likelihood, or on a list of different ones."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from analysis.core.answer import Verdict
from analysis.core.mixture.component import Floats, Integers
from analysis.core.results import Fit, Result
from analysis.core.verdict import free, named, parts
from analysis.core.verdict.cloud import WIDENING, Kind, even_normals
from analysis.core.verdict.sites import Normal, Rows
from analysis.models.likelihood.form import Form
from experiments.tables.table import Table

log = logging.getLogger("typelab")

MOST_WORK = 200_000  # subjects times rows, for a function that must be given the whole table for each subject
CLOUDS = (1, 64, 512, 1536, 3072)  # a type's points, by its number of parameters
WITHIN = 0.5  # how far the members of a listed type may lie from its estimates, as a part of the wide prior


def judge(forms: Sequence[Form], data: pd.DataFrame, table: Table, result: Result, seed: int) -> Verdict:
    subjects, subject = table.subjects()
    log.info("Weighing the verdict ...")
    if any(form != forms[0] for form in forms):
        return _of_a_list(forms, data, subjects, subject, result.best, seed)
    if not forms[0].free:
        return parts.undecided(subjects, "The model has no free parameter in which subjects could differ.")
    simplest = min(result.fits, key=lambda fit: len(fit.types))
    estimates = sum(kind.share * kind.parameters["estimate"] for kind in simplest.types)
    own = OwnLikelihood(
        forms[0], data, subjects, subject, forms[0].wide(dict(pd.Series(estimates)), data, np.ones(len(data)))
    )
    if own.way == "whole" and len(subjects) * len(data) > MOST_WORK:
        return parts.undecided(
            subjects,
            "The verdict gives each subject parameters of their own. For so large a table the function must allow "
            "that: it must work on one subject's rows alone, or with an array for each parameter.",
        )
    return free.judge(own, seed)


@dataclass(frozen=True, eq=False)
class OwnLikelihood:
    form: Form
    data: pd.DataFrame
    subjects: Sequence[str]
    subject: Integers
    wide: Normal

    @cached_property
    def _parts(self) -> list[tuple[Integers, pd.DataFrame]]:
        places = np.split(np.argsort(self.subject, kind="stable"), np.bincount(self.subject).cumsum()[:-1])
        return [(own, self.data.iloc[own]) for own in places]

    @cached_property
    def way(self) -> str:
        """The quickest that agrees with plain calls: an array for each parameter, or a call on each subject's rows."""
        points = self.wide.at(0.2 * np.random.default_rng(0).normal(size=(len(self.subjects), len(self.wide.mean))))
        tried = np.unique(np.linspace(0, len(points) - 1, 4).astype(int))
        plain = np.concatenate([self.form.at(points[n], self.data)[self.subject == n] for n in tried])
        for way in ("arrays", "parts"):
            try:
                rows = self._rows(points, way)
                if np.allclose(np.concatenate([rows[self.subject == n] for n in tried]), plain, rtol=1e-9, atol=1e-9):
                    return way
            except Exception:  # whatever a function that was not written for this may raise
                continue
        return "whole"

    def _rows(self, points: Floats, way: str) -> Floats:
        if way == "arrays":
            return self.form.rows(
                {name: own[self.subject] for name, own in self.form.values(points).items()}, self.data
            )
        rows = np.empty(len(self.data))
        for point, (places, part) in zip(points, self._parts, strict=True):
            rows[places] = self.form.at(point, part) if way == "parts" else self.form.at(point, self.data)[places]
        return rows

    def log_likelihood(self, points: Floats, rows: Rows) -> Floats:
        each = (self._rows(own, self.way) * rows for own in points.swapaxes(0, 1))
        return np.column_stack([np.bincount(self.subject, own, len(self.subjects)) for own in each])

    def simple_rules(self, rows: Rows) -> Mapping[str, Floats]:
        return {}  # what the answers are is known to the function alone

    def measures(self, points: Floats) -> Mapping[str, Floats]:
        return self.form.values(points)


@dataclass(frozen=True, eq=False)
class _Scores:
    table: Floats  # (halves, subjects, points)

    def halves(self, subject: int, rng: np.random.Generator) -> Floats:
        return self.table[:, subject]

    def replicas(self, subject: int, points: Integers, rng: np.random.Generator) -> Floats:
        raise NotImplementedError("a user's function gives likelihoods, but simulates nothing")


def _of_a_list(
    forms: Sequence[Form], data: pd.DataFrame, subjects: Sequence[str], subject: Integers, fit: Fit, seed: int
) -> Verdict:
    cell = subject + len(subjects) * free.first_half(subject, np.random.default_rng([seed, 1]))
    kinds, columns, space = [], [], {}
    for form, kind in zip(forms, fit.types, strict=True):
        members = fit.membership[kind.name].to_numpy()[subject] + 1e-9
        wide = form.wide(dict(kind.parameters["estimate"]), data, members)
        size = len(form.free)
        standard = WIDENING * even_normals(CLOUDS[min(size, 4)], size) if size else np.zeros((1, 0))
        points = wide.at(WITHIN * standard)
        kinds.append(Kind(kind.name, standard, form.values(points)))
        own = np.column_stack([np.bincount(cell, form.at(point, data), 2 * len(subjects)) for point in points])
        columns.append(own.reshape(2, len(subjects), -1))
        best = columns[-1].sum(axis=0).max(axis=1) / np.bincount(subject)
        space[f"log-likelihood as {kind.name}"] = np.where(best > -1e3, best, np.nan)
    frame = pd.DataFrame(space, list(subjects))
    return named.judge(
        named.Candidates(subjects, kinds, [], _Scores(np.concatenate(columns, axis=2)), frame, simulable=False), seed
    )

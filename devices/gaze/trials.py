"""A recording's trials, by its messages, and the dwell times in each."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from devices.gaze import markers
from devices.gaze.areas import Piece, Together, lines_of, piece_of
from devices.gaze.errors import GazeError
from devices.gaze.recording import Recording
from devices.gaze.samples import Area, Dwell, Region, dwell


class Marks(NamedTuple):
    """How the messages begin that start and end a trial."""

    start: str
    end: str


KNOWN = (Marks("TRIALID", "TRIAL_RESULT"), Marks("start_trial", "stop_trial"))  # Data Viewer's, and OpenSesame's


@dataclass
class Span:
    """One screen of a trial, from its onset to its answer."""

    screen: str
    start_s: float
    end_s: float | None = None
    areas: list[Piece] = field(default_factory=list)


@dataclass
class Trial:
    name: str
    start_s: float
    end_s: float = np.inf
    finished: bool = False
    variables: dict[str, str] = field(default_factory=dict)
    areas: list[Piece] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)


class Trials:
    """`start` and `end` name other marks than the known ones. Files of areas are sought from `folder`."""

    def __init__(self, recording: Recording, folder: Path, start: str | None = None, end: str | None = None) -> None:
        self._recording, self._folder = recording, folder
        self._remarks: dict[str, list[str]] = defaultdict(list)  # a sentence -> the things that it is about
        marks = self._marks(start, end)
        self.found = [] if marks else [Trial("", -np.inf, finished=True)]
        for time_s, text in recording.messages:
            last = self.found[-1] if self.found else None
            if marks and (name := _after(marks.start, text)) is not None:
                if last:
                    last.end_s = min(last.end_s, time_s)
                self.found.append(Trial(name or str(len(self.found) + 1), time_s))
            elif marks and last and not last.finished and _after(marks.end, text) is not None:
                last.end_s, last.finished = time_s, True
            elif last:
                self._note(last, time_s, text)
            elif re.match(r"!V\s+IAREA", text):
                self._remarks["Skipped {} area(s) before the first trial: {}."].append(text)

    @property
    def warnings(self) -> list[str]:
        """Complete once the dwell times have been taken."""
        said = []
        for sentence, things in self._remarks.items():
            distinct = [thing[:60] for thing in dict.fromkeys(things)]
            said.append(sentence.format(len(distinct), ", ".join(distinct[:4]) + ", ..." * (len(distinct) > 4)))
        return said

    def dwell_times(self, given: Mapping[str, Area]) -> Iterator[tuple[Trial, Span, Dwell]]:
        """Each answered screen that has areas, in a file of typelab's. In any other, each trial's whole recording."""
        recording = self._recording
        times = np.ascontiguousarray(recording.samples[:, 0])
        ours = any(span.end_s is not None and span.screen for trial in self.found for span in trial.spans)
        for trial in self.found:
            first, last = np.searchsorted(times, [trial.start_s, trial.end_s + 1e-6 * trial.finished])
            samples, spans = recording.samples[first:last], []
            if ours and trial.finished:
                spans = [span for span in trial.spans if span.areas]
            elif ours and trial.spans:
                self._remarks["{} trial(s) have no end, as after a lost link, and are left out: {}."].append(trial.name)
            elif not ours and not len(samples):
                self._remarks["{} trial(s) have no samples, and are left out: {}."].append(trial.name)
            elif not ours:
                spans = [Span("", samples[0, 0], samples[-1, 0] + 1 / recording.rate_hz, trial.areas)]
                if not trial.finished:
                    remark = "{} trial(s) have no end mark, and last until the next (--trial-end names one): {}."
                    self._remarks[remark].append(trial.name)
            for span in spans:
                if span.end_s is not None:
                    yield trial, span, dwell(samples, span.start_s, span.end_s, self._regions(span, given))

    def _marks(self, start: str | None, end: str | None) -> Marks | None:
        def occurs(mark: str) -> bool:
            return any(_after(mark, text) is not None for _, text in self._recording.messages)

        for flag, mark in (("--trial-start", start), ("--trial-end", end)):
            if mark is not None and not occurs(mark):
                raise GazeError(f"no message begins with {mark!r}, which {flag} names. {self._usual_messages()}")
        known = next((marks for marks in KNOWN if (marks.start == start if start else occurs(marks.start))), None)
        if start or known:
            return Marks(start or (known or KNOWN[0]).start, end or (known or KNOWN[0]).end)
        remark = (
            "No trial is marked, so the whole file counts as one. Name the marks with --trial-start and --trial-end."
        )
        self._remarks[f"{remark} {self._usual_messages()}".replace("{", "{{").replace("}", "}}")] = []
        return None

    def _usual_messages(self) -> str:
        words = [text.split()[0] for _, text in self._recording.messages if text and text[0] != "!"]
        distinct = sorted(dict.fromkeys(words), key=lambda word: "trial" not in word.lower())
        return f"Messages begin with: {', '.join(word[:30] for word in distinct[:8]) or 'nothing else'}."

    def _note(self, trial: Trial, time_s: float, text: str) -> None:
        kind, rest, *_ = (*text.split(maxsplit=1), "", "")
        if kind == markers.ONSET:
            trial.spans.append(Span(unquote(rest), time_s))
        elif kind == markers.RESPONSE and trial.spans and trial.spans[-1].screen == unquote(rest):
            trial.spans[-1].end_s = time_s
        elif variable := re.fullmatch(r"(?:!V\s+TRIAL_VAR|var)\s+(\S+)\s*(.*)", text):
            trial.variables[unquote(variable[1])] = unquote(variable[2])
        elif area := re.fullmatch(r"!V\s+IAREA\s*(FILE\s+)?(.*)", text):
            lines = lines_of(area[2], self._folder) if area[1] else [area[2]]
            if lines is None:
                remark = "Skipped {} file(s) of areas that cannot be found; put them beside the recording: {}."
                self._remarks[remark].append(area[2])
            for line in lines or ():
                if (piece := piece_of(line, time_s)) is None:
                    self._remarks["Skipped {} area(s) that cannot be read: {}."].append(line)
                    continue
                trial.areas.append(piece)
                if trial.spans:
                    trial.spans[-1].areas.append(piece)

    def _regions(self, span: Span, given: Mapping[str, Area]) -> dict[str, Region]:
        labelled: dict[str, list[Piece]] = defaultdict(list)
        for piece in span.areas:
            labelled[piece.label].append(piece)
        for label, pieces in labelled.items():
            if label in given:
                self._remarks["--area takes the place of the file's own {1}."].append(label)
            elif len({(piece.number, piece.shape if np.isinf(piece.to_s) else None) for piece in pieces}) > 1:
                self._remarks["Several areas of a trial share a label, and count together: {1}."].append(label)
        return {**{label: Together(pieces) for label, pieces in labelled.items()}, **given}


def _after(mark: str, text: str) -> str | None:
    """What follows the mark, if the message begins with it. A mark that ends in a letter must end a word."""
    if not mark or not text.startswith(mark) or (mark[-1].isalnum() and re.match(r"_*[^\W\d_]", text[len(mark) :])):
        return None
    return text[len(mark) :].lstrip(" \t_:=")

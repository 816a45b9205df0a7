"""Gaze samples, and the time that they spend in areas of interest. Live data and files both pass through here."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, FiniteFloat, SerializerFunctionWrapHandler, model_serializer

# A row for each sample: time in seconds, then x and y from the top left. Where the eye was not seen, both are NaN.
Samples = NDArray[np.float64]
Eye = Literal["left", "right", "both"]

MOST_STORED = 120_000  # samples of one screen; dwell times count them all
_LONGEST_INTERVAL_S = 0.05  # no tracker is slower, so a longer step is a gap
_UNITS = np.array([10_000, 10, 10])  # stored in tenths of a millisecond and of a page unit
_MISSING = -(2**20)


class Region(Protocol):
    def holds(self, samples: Samples) -> NDArray[np.bool_]: ...


class Area(NamedTuple):
    x: FiniteFloat
    y: FiniteFloat
    width: FiniteFloat
    height: FiniteFloat

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.width / 2, self.y + self.height / 2

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        x, y = samples[:, 1] - self.x, samples[:, 2] - self.y
        return (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)


class Dwell(NamedTuple):
    valid: float  # the share of the time in which the eye was seen
    seconds: dict[str, float]


class Gaze(BaseModel, frozen=True):
    """Where a subject looked between a screen's onset and its answer."""

    tracker: str
    span_s: FiniteFloat = Field(ge=0)  # the response time, unless a pause made the screen start over
    valid: float = Field(ge=0, le=1)
    dwell_s: dict[str, FiniteFloat]
    fixated: bool | None  # whether gaze rested on the cross first; None where there was no cross to rest on
    lost: bool  # the link to the tracker was down for some of the span
    areas: dict[str, Area]
    samples: str  # see `pack`
    eye: Eye | None = None  # None for a mouse, a bot, and sessions from before it was stored

    @model_serializer(mode="wrap")
    def _without_unknown_eye(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key != "eye" or value}


def no_samples() -> Samples:
    return np.empty((0, 3))


def dwell(samples: Samples, start_s: float, end_s: float, areas: Mapping[str, Region]) -> Dwell:
    """A sample lasts until the next one. Where samples are lacking, the time counts as not valid."""
    times = samples[:, 0]
    steps = np.diff(times)
    usual = min(float(np.median(steps[steps > 0])), _LONGEST_INTERVAL_S) if (steps > 0).any() else 0.0
    lasts = np.append(np.where(steps > 2.5 * usual, usual, steps), usual)[: len(times)]
    seconds = np.clip(times + lasts, start_s, end_s) - np.clip(times, start_s, end_s)
    seen = float(seconds[~np.isnan(samples[:, 1])].sum())
    valid = min(1.0, seen / float(end_s - start_s)) if end_s > start_s else 0.0
    return Dwell(round(valid, 4), {name: round(float(seconds[a.holds(samples)].sum()), 4) for name, a in areas.items()})


def summarise(
    tracker: str,
    samples: Samples,
    start_s: float,
    end_s: float,
    areas: Mapping[str, Area],
    *,
    fixated: bool | None,
    lost: bool = False,
) -> Gaze:
    valid, seconds = dwell(samples, start_s, end_s, areas)
    within = samples[(samples[:, 0] >= start_s) & (samples[:, 0] <= end_s)][:MOST_STORED]
    return Gaze(
        tracker=tracker,
        span_s=round(max(0, end_s - start_s), 4),
        valid=valid,
        dwell_s=seconds,
        fixated=fixated,
        lost=lost,
        areas=dict(areas),
        samples=pack(within - [start_s, 0, 0]),
    )


def pack(samples: Samples) -> str:
    """The differences between successive rows, as little-endian int32 column by column, in zlib and Base64."""
    whole = np.nan_to_num(np.clip(np.round(samples * _UNITS), _MISSING + 1, 2**30), nan=_MISSING)
    steps = np.diff(whole, axis=0, prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps.T.tobytes())).decode()


def unpack(text: str) -> Samples:
    whole = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i4").reshape(3, -1).T.cumsum(axis=0)
    return np.where(whole == _MISSING, np.nan, whole / _UNITS)


def between_eyes(*eyes: Samples) -> Samples:
    """The mean of the eyes that were seen. Each argument has the columns x and y."""
    stacked = np.array(eyes)
    seen = ~np.isnan(stacked).any(axis=2, keepdims=True)
    count = seen.sum(axis=0)
    return np.where(count > 0, np.where(seen, stacked, 0).sum(axis=0) / np.maximum(count, 1), np.nan)

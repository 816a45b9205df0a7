"""The journal's first event: all that is needed to read the session without its task's code."""

import os
import platform
from datetime import datetime
from decimal import Decimal
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from devices.payment import Account, PaymentRules
from experiments.session.columns import Column
from experiments.session.sources import Source


class Earlier(BaseModel, frozen=True):
    """The session of a subject's previous day, and what it left unpaid."""

    session: str
    folder: str  # relative to this session's folder where possible
    account: Account | None
    paid: Decimal  # already handed over, and counting towards the minimum
    quiz_passed: bool


class Booking(BaseModel, frozen=True):
    """A subject and the days that they play in this session."""

    subject: str
    days: tuple[int, ...]
    bot: str | None = None
    earlier: Earlier | None = None
    stand_in: bool = False  # a bot that only keeps others company
    seat: int | None = None  # in a room


class Header(BaseModel, frozen=True):
    session: str
    created: datetime
    task: str
    design: dict[str, Any]
    days: int
    texts: dict[str, str]
    tables: dict[str, tuple[Column, ...]]
    bookings: tuple[Booking, ...]
    study: str | None  # relative to this session's folder where possible; None in a simulation
    simulated: bool
    pace_s: float
    seed: str
    secret: str
    script: str
    versions: dict[str, str]
    format: int = 1  # of the journal; docs/reference/formats.md says how a session of format 1 is played and paid
    sealed: bool = True  # whether subjects are shown the secret's fingerprint, if draws come from a secret
    sources: dict[str, dict[str, Source]] = {}  # the files of each task that is a lab's own

    @property
    def payment_rules(self) -> PaymentRules:
        before = {"losses_from_fee": True} if self.format == 1 else {}
        return PaymentRules.model_validate(self.design["payment"] | before)


def software_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.release()}"}
    for name in ("typelab", "psychopy-lib", "pyglet", "numpy", "pydantic"):
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "unknown"
    return versions


def portable(path: Path, start: Path) -> str:
    """A path that still holds when both folders move together, or to another operating system."""
    try:
        return Path(os.path.relpath(path.resolve(), start.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()

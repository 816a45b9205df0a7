"""Several tasks as one session, such as consent+bandit+urns+questionnaire, with one check-in and one payment."""

from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, create_model, model_validator

from devices.payment import PaymentRules
from experiments.errors import InputError
from experiments.session.design import Design, GroupDesign, RoomDesign, build_design
from experiments.session.seat import Seat
from experiments.session.task import Task

SHARED = (*Design.model_fields, "room")  # set once for the whole session


class ChainDesign(Design, frozen=True):
    """Has a section for each task, with that task's own keys."""

    kinds: ClassVar[dict[str, type[Design]]] = {}

    def part(self, name: str) -> Design:
        kind = self.kinds[name]
        values = {key: getattr(self, key) for key in SHARED if key in kind.model_fields}
        return kind.model_validate(values | dict(getattr(self, name)))

    def with_files(self, folder: Path) -> Self:
        parts = {name: self.part(name).with_files(folder) for name in self.kinds}
        own = {name: {key: value for key, value in part if key not in SHARED} for name, part in parts.items()}
        return self.model_copy(update={name: getattr(self, name).model_copy(update=own[name]) for name in parts})

    def group_size(self) -> int:
        return self._in_groups().group_size()

    def match_count(self) -> int:
        return self._in_groups().match_count()

    def treatment_names(self) -> Sequence[str]:
        return next((part.treatment_names() for part in self._with_treatments()), ())

    def treatment_unit(self) -> Literal["subject", "group", "session"]:
        return next((part.treatment_unit() for part in self._with_treatments()), "subject")

    def _with_treatments(self) -> list[Design]:
        return [part for name in self.kinds if (part := self.part(name)).treatment_names()]

    def _check_treatments(self) -> None:
        """Each part checks its own."""

    def _in_groups(self) -> GroupDesign:
        return next(part for name in self.kinds if isinstance(part := self.part(name), GroupDesign))

    @model_validator(mode="after")
    def _parts_are_valid(self) -> Self:
        for name in self.kinds:
            try:
                days = self.part(name).day_count()
            except ValidationError as error:
                raise ValueError(f"[{name}]: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
            if days > 1:
                raise ValueError(f"[{name}] needs days = 1, since a session of several tasks has one day")
        if len({(*part.treatment_names(), part.treatment_unit()) for part in self._with_treatments()}) > 1:
            raise ValueError("a subject has one treatment, so the tasks of a session must name and assign them alike")
        return self


def chain(parts: Sequence[Task[Any]]) -> Task[Any]:
    name, games = "+".join(part.name for part in parts), [part for part in parts if part.is_game]
    if len({part.name for part in parts}) < len(parts):
        raise InputError(f"{name} names a task twice.")
    if sum(issubclass(part.design, GroupDesign) for part in parts) > 1:
        raise InputError(f"{name} has more than one task that is played in groups. Run those as two sessions.")
    population = {
        "+".join(bots): prod(game.shares[bot] for game, bot in zip(games, bots, strict=True))
        for bots in product(*(game.shares for game in games))
    }
    return Task(
        name=name,
        design=_design(parts),
        play=_played_in_parts,
        rows=(),
        population=population,
        screens=lambda: {view: screen for part in parts for view, screen in part.screens().items()},
        about_gaze=any(part.about_gaze for part in parts),
        timed=any(part.timed for part in parts),
        stand_in="+".join(game.stand_in_bot for game in games),
        pilot_bots=max(part.pilot_bots for part in parts),
        parts=tuple(parts),
        draws=lambda design: any(not part.draws or part.draws(design.part(part.name)) for part in parts),
    )


def _design(parts: Sequence[Task[Any]]) -> type[Design]:
    bases = [base for base in (GroupDesign, RoomDesign) if any(issubclass(part.design, base) for part in parts)]
    sections = {part.name: _section(part) for part in parts}
    fields: dict[str, Any] = {name: (section, section()) for name, section in sections.items()}
    rules = [build_design(part.design, {}, part.name).payment for part in parts]
    fee = max(each.show_up for each in rules)
    fields["payment"] = PaymentRules, PaymentRules(show_up=fee, losses_from_fee=any(r.losses_from_fee for r in rules))
    kinds = {part.name: part.design for part in parts}
    base = type("Parts", (ChainDesign, *bases[:1]), {"kinds": kinds, "__module__": __name__}, frozen=True)
    return create_model("Chain", __base__=base, **fields)


def _section(part: Task[Any]) -> type[BaseModel]:
    fields: dict[str, Any] = {k: (f.annotation, f) for k, f in part.design.model_fields.items() if k not in SHARED}
    if "days" in fields:
        fields["days"] = int, 1
    return create_model(part.name, __config__=ConfigDict(frozen=True, extra="forbid", strict=True), **fields)


async def _played_in_parts(seat: Seat, design: Design) -> None:
    raise AssertionError("the runner plays a chain's parts")

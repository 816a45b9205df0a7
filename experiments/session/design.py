"""A task's design: typed, validated, and read from or written to TOML."""

import logging
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

import tomli_w
from babel import Locale, UnknownLocaleError
from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator
from pydantic_core import to_jsonable_python

from devices.payment import PaymentRules
from experiments.errors import InputError, suggestion
from experiments.files import checked_path, parse_toml, read_text
from experiments.session.keys import fitted
from experiments.session.mistakes import Mistake, described
from experiments.session.streams import Stream

Seconds = Annotated[float, Field(ge=0, le=3600, allow_inf_nan=False)]

# Settings of one PC rather than of the experiment.
LOCAL_KEYS = ("instructions", "font", "experimenter_code")


class Design(BaseModel, frozen=True, extra="forbid", strict=True):
    """What every task's design holds. A task adds its own fields, with its paper's values as defaults."""

    language: str = Field("en", description="Picks the texts and the number format; a region may follow, as in en_GB")
    instructions: str | None = Field(
        None, description="Folder of the lab's own texts, relative to this file", examples=["texts"]
    )
    font: str | None = Field(
        None, description="Font file, for scripts that DejaVu Sans lacks", examples=["NotoSansSC.ttf"]
    )
    quiz: bool = Field(True, description="Ask comprehension questions after the first day's instructions")
    experimenter_code: str | None = Field(
        None,
        min_length=1,
        max_length=40,
        description="If set, it must be typed before the pause menu or a dice roll",
        examples=["4711"],
    )
    treatment: str | None = Field(
        None,
        min_length=1,
        description="A name for this design; `analyze` compares treatments. If a task assigns them, all get this one",
        examples=["baseline"],
    )
    varied_bots: bool = Field(
        False,
        description="In a simulation, bots of one type differ, sometimes lapse, and one in twenty follows no type",
        json_schema_extra={"since": "0.2.0"},
    )
    payment: PaymentRules = PaymentRules()

    def __init_subclass__(cls, **options: Any) -> None:
        """A key that is declared as a NumPy number holds Python's equal one, which files can store."""
        declared = cls.__annotations__
        for name, kind in declared.items():
            if isinstance(kind, type) and kind.__module__ == "numpy" and kind.__name__.startswith(("int", "float")):
                declared[name] = int if kind.__name__.startswith("int") else float
        super().__init_subclass__(**options)

    @field_validator("language")
    @classmethod
    def _known_language(cls, language: str) -> str:
        try:
            if match := re.fullmatch(r"([a-z]{2,3})(?:[_-]([a-z]{2}))?", language.lower()):
                code = f"{match[1]}_{match[2].upper()}" if match[2] else match[1]
                Locale.parse(code)
                return code
        except UnknownLocaleError:
            pass
        raise ValueError(f"{language!r} is not a language code such as en, de or pt_BR")

    def day_count(self) -> int:
        """How often a subject comes to the lab."""
        return 1

    def treatment_names(self) -> Sequence[str]:
        """Those to which subjects are assigned. A script, its texts and its bots then find theirs in `treatment`."""
        return ()

    def treatment_unit(self) -> Literal["subject", "group", "session"]:
        """Who is assigned together."""
        return "subject"

    @model_validator(mode="after")
    def _treatments_can_be_assigned(self) -> Self:
        self._check_treatments()
        return self

    def _check_treatments(self) -> None:
        names, unit = self.treatment_names(), self.treatment_unit()
        named = isinstance(names, list | tuple) and all(isinstance(name, str) and name.strip() for name in names)
        if not named or len(set(names)) < len(names):
            raise ValueError(f'treatment_names must give different names, as in ("low", "high"), not {names!r:.60}')
        units = ["subject", *["group"] * isinstance(self, GroupDesign), "session"]
        if unit not in units:
            raise ValueError(f"treatment_unit must give one of {', '.join(units)}, not {unit!r:.40}")
        if names and self.treatment not in (None, *names):
            raise ValueError(f"treatment = {self.treatment!r} is none of this task's, which are {', '.join(names)}")

    def part(self, name: str) -> "Design":
        """The design of one task, in a session of several."""
        return self

    def with_files(self, folder: Path) -> Self:
        """Take in what the files hold that this design names, for a journal must be whole without them."""
        return self


class FormDesign(Design, frozen=True):
    """For a part of a session that is no game, and so is not announced as one."""


class RoomRules(BaseModel, frozen=True, extra="forbid", strict=True):
    """What happens when somebody keeps the others waiting."""

    patience_s: Seconds = Field(
        300.0,
        gt=0,
        description="After others have waited this long for one answer, a program gives it, flagged as a timeout",
    )
    timeouts_to_leave: int = Field(3, ge=1, description="After this many timeouts in a row, a subject has left")


class RoomDesign(Design, frozen=True):
    """For a task in which everybody plays with everybody."""

    room: RoomRules = RoomRules()


class GroupRules(RoomRules, frozen=True):
    matching: Literal["random", "partners", "strangers"] = Field(
        "random", description='"random" anew for each match, fixed "partners", or "strangers" who never meet twice'
    )
    fixed_roles: bool = Field(False, description="Keep each subject in one role, where a game has several")
    odd: Literal["send-home", "sit-out", "stand-in"] = Field(
        "send-home",
        description='If the head count does not divide: "send-home" with the fee, "sit-out" in turns, or a "stand-in"',
    )
    leaver: Literal["sit-out", "stand-in"] = Field(
        "sit-out",
        description='A program finishes the match of one who leaves. Then others "sit-out", or it stays as "stand-in"',
    )

    @property
    def program_stays(self) -> bool:
        """A leaver's fixed partner would have nobody else to play with."""
        return self.leaver == "stand-in" or self.matching == "partners"


class GroupDesign(RoomDesign, frozen=True):
    """For a task that is played in matches of a few."""

    room: GroupRules = GroupRules()

    def group_size(self) -> int:
        return 2

    def match_count(self) -> int:
        raise Mistake(f"{type(self).__name__} needs a method match_count(self), which says how many matches there are.")

    def treatment_unit(self) -> Literal["subject", "group", "session"]:
        return "group"

    def make_groups(self, number: int, told: dict[str, Any], stream: Stream) -> Sequence[Sequence[str]] | None:
        """A matching of the task's own. `told` has what each subject gave to seat.match, in a random order.

        A subject's place in their group is their role, and whoever is in none sits out. None leaves it to `room`.
        """
        return None

    def _in_groups(self) -> "GroupDesign":
        return self

    @model_validator(mode="after")
    def _matching_is_possible(self) -> Self:
        if self.room.matching == "strangers" and self.group_size() != 2:
            raise ValueError('room.matching = "strangers" is for groups of two')
        if self.room.matching == "partners" and self.room.odd == "sit-out":
            raise ValueError('fixed partners cannot sit out in turns; set room.odd to "send-home" or "stand-in"')
        return self


D = TypeVar("D", bound=Design)


def load_design(kind: type[D], path: Path | None, lab: Mapping[str, Any] | None = None) -> D:
    """The defaults, overridden by the lab's values and then by the file's."""
    if path is None:
        return build_design(kind, lab or {}, "The lab file")
    values = parse_toml(read_text(path), path)
    if not values:
        logging.getLogger("typelab").warning("%s sets nothing, so the design is the default one.", path)
    return build_design(kind, _merged(lab or {}, with_full_paths(values, path.parent)), path).with_files(path.parent)


def with_full_paths(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    files = [key for key in ("instructions", "font") if isinstance(values.get(key), str)]
    return {**values, **{key: str((folder / checked_path(values[key], key)).resolve()) for key in files}}


def _merged(base: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    sections = [key for key in values if isinstance(base.get(key), dict) and isinstance(values[key], dict)]
    return {**base, **values, **{key: _merged(base[key], values[key]) for key in sections}}


def build_design(kind: type[D], values: Mapping[str, Any], source: object) -> D:
    if bare := [name for name, field in kind.model_fields.items() if field.is_required()]:
        raise InputError(f"The key {bare[0]} of {kind.__name__} needs a default, as in {bare[0]}: int = Field(10).")
    try:
        merged = _merged(kind().model_dump(warnings=False), values)
    except ValidationError as error:
        raise InputError(f"The task's {kind.__name__} refuse their own defaults. {described(error)}") from None
    try:
        with suppress(ValidationError):
            return kind.model_validate(merged)
        return kind.model_validate(fitted(kind, merged))
    except ValidationError as error:
        problems = "\n".join(f"{source}: {_problem(kind(), detail)}" for detail in error.errors())
        raise InputError(problems) from None


def in_treatment(design: D, name: str) -> D:
    """The design as one subject has it. It is built anew, since its validators may depend on the treatment."""
    own = build_design(type(design), design.model_dump(mode="json") | {"treatment": name}, f"The treatment {name}")
    sizes = [(each.day_count(), isinstance(each, GroupDesign) and each.group_size()) for each in (design, own)]
    if sizes[0] != sizes[1]:
        raise InputError(
            "Treatments that are assigned must have the same group_size and day_count. "
            "For those, give each treatment a design file, and sessions of its own."
        )
    return own


def differences(first: Design, second: Design) -> list[str]:
    """The keys on which two designs of one task disagree, leaving out a PC's own settings."""
    theirs = dict(flat(second))
    return [key for key, value in flat(first) if key not in LOCAL_KEYS and value != theirs[key]]


def to_toml(design: BaseModel, section: str = "") -> str:
    """Every key with its description. Keys that are not set appear as commented examples."""
    blocks = [f"[{section}]\n"] if section else []
    sections = []
    for name, field in type(design).model_fields.items():
        value = getattr(design, name)
        if isinstance(value, BaseModel):
            sections.append(to_toml(value, f"{section}.{name}".lstrip(".")))
            continue
        comment = textwrap.fill(field.description or name, 100, initial_indent="# ", subsequent_indent="# ")
        shown = field.examples[0] if value is None and field.examples else value
        line = f"{name} =\n" if shown is None else tomli_w.dumps({name: _for_toml(shown)})
        if line.startswith("["):  # tables must follow all plain keys, and carry their section's name
            sections.insert(
                0, f"{comment}\n" + re.sub(r"^\[+", rf"\g<0>{section}{'.' * bool(section)}", line, flags=re.M)
            )
            continue
        blocks.append(f"{comment}\n{textwrap.indent(line, '# ') if value is None else line}")
    return "\n".join(blocks + sections)


def identity(design: BaseModel, defaults: BaseModel | None = None) -> dict[str, Any]:
    """What a simulation's id is made from. So that an old design keeps its id, this leaves out newer keys that are at
    their default. Those are declared with `json_schema_extra={"since": VERSION}`.
    """
    values, defaults = design.model_dump(mode="json"), defaults or type(design)()
    for name, field in type(design).model_fields.items():
        value, default = getattr(design, name), getattr(defaults, name)
        if isinstance(field.json_schema_extra, dict) and "since" in field.json_schema_extra and value == default:
            del values[name]
        elif name in values and isinstance(value, BaseModel) and type(value) is type(default):
            values[name] = identity(value, default)
    return values


def _for_toml(value: Any) -> Any:
    if isinstance(value, BaseModel):
        value = {key: item for key, item in value if item is not None}
    if isinstance(value, dict):
        return {str(to_jsonable_python(key)): _for_toml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_for_toml(item) for item in value]
    return value if isinstance(value, Decimal) else to_jsonable_python(value)


def flat(model: BaseModel, prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in model:
        if isinstance(value, BaseModel):
            yield from flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _problem(defaults: Design, detail: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in detail["loc"])
    if detail["type"] == "extra_forbidden":
        keys = [name for name, _ in flat(defaults)]
        for name in keys:
            section, _, last = name.rpartition(".")
            if last == detail["loc"][-1]:
                return f"{last} belongs " + (f"under [{section}]." if section else "above the first [section].")
        return f"unknown key {key!r}. {suggestion(key, [*keys, 'payment'])}"
    if detail["type"] == "value_error":
        return f"{key}{': ' if key else ''}{detail['ctx']['error']}."
    given = detail["input"]
    return (
        f"{key} = {given if isinstance(given, Decimal) else repr(given)}:"
        f" {detail['msg'].lower()[0]}{detail['msg'][1:]}."
    )

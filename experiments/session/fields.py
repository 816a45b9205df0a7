"""The kinds of field in a form. Each knows which answers it takes, and can list them for a bot."""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from devices.keywords import Checked
from experiments.session.streams import Stream
from experiments.session.values import plain

MOST_POINTS = 11
MOST_OPTIONS = 30
MOST_LETTERS = 2000

Number = Annotated[Decimal, BeforeValidator(plain), Field(gt=-(10**12), lt=10**12, decimal_places=6)]


def _distinct(options: tuple[str, ...]) -> tuple[str, ...]:
    if twice := [option for option in options if options.count(option) > 1]:
        raise ValueError(f"two options are {twice[0]!r}, and the answer could not tell them apart")
    return options


class FormField(Checked, frozen=True):
    label: str
    required: bool = True

    def accept(self, value: object) -> Any:
        """The value in the type that the script gets. Raises ValueError if the field cannot give it."""
        raise NotImplementedError

    def size(self) -> int:
        """How many answers a bot chooses from."""
        raise NotImplementedError

    def nth(self, place: int) -> Any:
        raise NotImplementedError

    def any_answer(self, stream: Stream) -> Any:
        return self.nth(stream.integer(0, self.size() - 1))


class Stepped(FormField, frozen=True):
    """A number on a grid from `low` to `high`."""

    low: Number
    high: Number

    @property
    def grain(self) -> Decimal:
        return Decimal(1)

    @property
    def places(self) -> int:
        return max(0, *(-int(number.normalize().as_tuple().exponent) for number in (self.low, self.grain)))

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low}) is above high ({self.high})")
        return self

    def accept(self, value: object) -> int | Decimal:
        try:
            number = Decimal(str(value := plain(value)))
            if isinstance(value, float):
                number = Decimal(f"{value:.14g}")  # 0.1 + 0.2 means 0.3
            if self.low <= number <= self.high and (number - self.low) % self.grain == 0:
                return self.nth(int((number - self.low) / self.grain))
        except InvalidOperation:
            pass
        raise ValueError(f"{value!r:.40} is not a number from {self.low} to {self.high} in steps of {self.grain}")

    def size(self) -> int:
        return int((self.high - self.low) / self.grain) + 1

    def nth(self, place: int) -> int | Decimal:
        number = self.low + place * self.grain
        return number.quantize(Decimal(1).scaleb(-self.places)) if self.places else int(number)


class NumberField(Stepped, frozen=True):
    """A typed number. It gives an int, or with `decimals` a Decimal."""

    kind: Literal["number"] = "number"
    decimals: int = Field(0, ge=0, le=6)
    unit: str = ""

    @property
    def grain(self) -> Decimal:
        return Decimal(1).scaleb(-self.decimals)

    @model_validator(mode="after")
    def _has_ends_that_can_be_typed(self) -> Self:
        if odd := [end for end in (self.low, self.high) if end % self.grain]:
            raise ValueError(f"{odd[0]} cannot be typed with decimals={self.decimals}. Raise decimals, or round it")
        return self


class Slider(Stepped, frozen=True):
    """It has no handle until the subject sets one, so that no starting point draws the answer towards it."""

    kind: Literal["slider"] = "slider"
    step: Number = Field(Decimal(1), gt=0)
    unit: str = ""
    ends: tuple[str, str] | None = None

    @property
    def grain(self) -> Decimal:
        return self.step

    @model_validator(mode="after")
    def _reaches_its_end(self) -> Self:
        if self.low == self.high or (self.high - self.low) % self.step:
            raise ValueError(f"no number of steps of {self.step} leads from {self.low} to {self.high}")
        return self


class Scale(Stepped, frozen=True):
    """A row of whole numbers, with words at its `ends`."""

    kind: Literal["scale"] = "scale"
    ends: tuple[str, str] | None = None

    @model_validator(mode="after")
    def _fits_in_a_row(self) -> Self:
        if self.low % 1 or self.high % 1 or not 2 <= self.size() <= MOST_POINTS:
            raise ValueError(f"a scale has from 2 to {MOST_POINTS} whole numbers. For more, take a Slider")
        return self


class ChoiceField(FormField, frozen=True):
    """Gives the text of the option that was chosen."""

    kind: Literal["choice"] = "choice"
    options: Annotated[tuple[str, ...], Field(min_length=2, max_length=MOST_OPTIONS), AfterValidator(_distinct)]

    def accept(self, value: object) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise ValueError(f"{value!r:.40} is none of the options")
        return str(value)

    def size(self) -> int:
        return len(self.options)

    def nth(self, place: int) -> str:
        return self.options[place]


class PriceList(FormField, frozen=True):
    """A choice between left and right in each row. Gives the name of the option that was chosen in each."""

    kind: Literal["list"] = "list"
    label: str = ""
    rows: tuple[tuple[str, str], ...] = Field(min_length=1, max_length=100)
    options: Annotated[tuple[str, str], AfterValidator(_distinct)] = ("A", "B")
    one_switch: bool = False  # from the left option to the right one, going down

    def accept(self, value: object) -> tuple[str, ...]:
        fits = isinstance(value, list | tuple) and len(value) == len(self.rows)
        chosen: Sequence[Any] = value if isinstance(value, list | tuple) else ()
        if not fits or not all(isinstance(each, str) and each in self.options for each in chosen):
            raise ValueError(f"{value!r:.40} is not one of {self.options} for each of {len(self.rows)} rows")
        if self.one_switch and tuple(chosen) != self.nth(chosen.count(self.options[0])):
            raise ValueError(f"{value!r:.40} goes back from {self.options[1]!r} to {self.options[0]!r}")
        return tuple(chosen)

    def size(self) -> int:
        return len(self.rows) + 1

    def nth(self, place: int) -> tuple[str, ...]:
        return tuple(self.options[row >= place] for row in range(len(self.rows)))

    def any_answer(self, stream: Stream) -> tuple[str, ...]:
        if self.one_switch:
            return self.nth(stream.integer(0, len(self.rows)))
        return tuple(self.options[stream.integer(0, 1)] for _ in self.rows)


class TextField(FormField, frozen=True):
    """Gives what was typed, without spaces at its ends."""

    kind: Literal["text"] = "text"
    letters: int = Field(400, ge=1, le=MOST_LETTERS)
    lines: int = Field(1, ge=1, le=8)

    def accept(self, value: object) -> str:
        if not isinstance(value, str) or not 1 <= len(value.strip()) <= self.letters:
            raise ValueError(f"{value!r:.40} is no text of 1 to {self.letters} characters")
        return value.strip()

    def size(self) -> int:
        return 1

    def nth(self, place: int) -> str:
        return "simulated"[: self.letters]


AnyField = Annotated[NumberField | Slider | Scale | ChoiceField | PriceList | TextField, Field(discriminator="kind")]

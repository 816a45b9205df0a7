"""A lab's payment rules, and the sum that they give for one subject."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Literal, Self

from babel.numbers import is_currency
from pydantic import BaseModel, Field, field_validator, model_validator

from devices.money import Amount, round_up, smallest_unit
from devices.stakes import Earning

ZERO = Decimal(0)
Status = Literal["complete", "aborted", "sent-home", "interrupted", "held", "carried", "released"]


class PaymentRules(BaseModel, frozen=True, extra="forbid", strict=True):
    currency: str = Field("USD", description="ISO 4217 code")
    show_up: Amount = Field(Decimal("5.00"), ge=0, description="Fee for each day attended")
    minimum: Amount = Field(ZERO, ge=0, description="Floor on fees plus earnings")
    coin: Amount | None = Field(
        None,
        gt=0,
        description="Totals are rounded up to a multiple of this; by default the currency's smallest unit",
        examples=[Decimal("0.25")],
    )
    draws: Literal["committed", "dice"] = Field(
        "committed", description='"committed" (computed from a sealed secret) or "dice" (typed in)'
    )
    pay_each_day: bool = Field(False, description="If false, everything is paid on the last day")
    losses_from_fee: bool = Field(
        False,
        description="If true, a net loss comes out of the fee, and the instructions say so. If false, the fee is safe",
        json_schema_extra={"since": "0.2.0"},
    )

    @field_validator("currency")
    @classmethod
    def _known_currency(cls, code: str) -> str:
        if not is_currency(code):
            raise ValueError(f"{code!r} is not an ISO 4217 code such as USD, EUR or JPY")
        return code

    @model_validator(mode="after")
    def _coin_exists(self) -> Self:
        unit = smallest_unit(self.currency)
        if self.coin is not None and self.coin % unit:
            raise ValueError(f"coin must be a multiple of {unit}, the smallest unit of {self.currency}")
        return self


class Fee(BaseModel, frozen=True):
    day: int
    amount: Decimal


class Adjustment(BaseModel, frozen=True):
    amount: Decimal
    reason: str


class Account(BaseModel, frozen=True):
    """Everything that is owed to a subject, line by line."""

    fees: tuple[Fee, ...] = ()
    earnings: tuple[Earning, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()

    def __add__(self, other: "Account") -> "Account":
        return Account(
            fees=self.fees + other.fees,
            earnings=self.earnings + other.earnings,
            adjustments=self.adjustments + other.adjustments,
        )


@dataclass(frozen=True)
class Payment:
    """total = show_up + earned + top_up + adjustments + rounding - held."""

    subject: str
    status: Status
    account: Account
    rules: PaymentRules
    draws_pending: bool = False
    paid_before: Decimal = ZERO  # on an earlier day; the floor is for all days together

    @property
    def deferred(self) -> bool:
        """The account passes to a later day, where the floor and the rounding apply once."""
        return self.status in ("held", "carried")

    @property
    def show_up(self) -> Decimal:
        return sum((fee.amount for fee in self.account.fees), ZERO)

    @cached_property
    def earned(self) -> Decimal:
        return sum((earning.amount for earning in self.account.earnings), ZERO)

    @property
    def adjustments(self) -> Decimal:
        return sum((adjustment.amount for adjustment in self.account.adjustments), ZERO)

    @property
    def top_up(self) -> Decimal:
        """Comes before adjustments, so the floor cannot swallow a correction."""
        return ZERO if self.deferred else max(ZERO, self._floor - self.show_up - self.earned)

    @property
    def loss_forgiven(self) -> bool:
        """Whether the top-up makes good a loss, and is no mere step to the minimum."""
        return bool(self.top_up) and self._floor > max(ZERO, self.rules.minimum - self.paid_before)

    @property
    def _floor(self) -> Decimal:
        minimum = self.rules.minimum - self.paid_before
        return minimum if self.rules.losses_from_fee else max(minimum, self.show_up)

    @property
    def drawn(self) -> bool:
        return any(earning.pick or earning.offer or earning.lottery for earning in self.account.earnings)

    @property
    def owed(self) -> Decimal:
        return self.show_up + self.earned + self.top_up + self.adjustments

    @property
    def held(self) -> Decimal:
        return self.owed if self.deferred else ZERO

    @property
    def total(self) -> Decimal:
        """What to hand over now. This is the only place where money is rounded."""
        coin = self.rules.coin or smallest_unit(self.rules.currency)
        return round_up(max(ZERO, self.owed - self.held), coin)

    @property
    def rounding(self) -> Decimal:
        return self.total - (self.owed - self.held)

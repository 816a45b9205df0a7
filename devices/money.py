"""Exact amounts of money: rounding to coins, and writing them for people and for tables."""

from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from functools import cache, lru_cache
from itertools import accumulate, pairwise
from typing import Annotated

from babel import numbers
from pydantic import Field

# The digit limits keep every sum and product well inside Decimal's 28 exact digits.
Amount = Annotated[Decimal, Field(strict=False, max_digits=18, decimal_places=8)]


LIMIT = 10**10


def without_noise(amount: Decimal) -> Decimal:
    """Up to eight decimals, so that neither a float's last bits nor an endless division can add a coin.

    3 * 0.1 becomes 0.3. A third is cut off downwards, because totals are rounded up.
    """
    if int(amount.as_tuple().exponent) >= -8 or abs(amount) >= LIMIT:
        return amount
    meant = Context(prec=14).plus(amount).quantize(Decimal("1e-10"))
    return Decimal(f"{meant.quantize(Decimal('1e-8'), ROUND_FLOOR).normalize() + 0:f}")


@cache
def smallest_unit(currency: str) -> Decimal:
    """0.01 for USD, 1 for JPY, 0.001 for KWD."""
    return Decimal(1).scaleb(-numbers.get_currency_precision(currency))


def round_up(amount: Decimal, coin: Decimal) -> Decimal:
    """The least multiple of `coin` that is not below `amount`."""
    coins, remainder = divmod(amount, coin)
    return (coins + 1 if remainder > 0 else coins) * coin


def in_units(amounts: Sequence[Decimal], currency: str) -> list[Decimal]:
    """A bill's lines in whole cents, each within a cent of the truth. They add up to their exact sum, rounded up."""
    unit = smallest_unit(currency)
    running = [round_up(total, unit) for total in accumulate(amounts, initial=Decimal(0))]
    return [after - before for before, after in pairwise(running)]


def bare(amount: Decimal, currency: str) -> str:
    """The amount as a plain number, with the currency's usual decimals and any more that it needs."""
    usual = amount.quantize(smallest_unit(currency))
    return f"{(usual if usual == amount else amount.normalize()) + 0:f}"


@lru_cache(maxsize=4096)
def written(amount: Decimal, currency: str, locale: str) -> str:
    """The amount as a subject reads it. No digit is rounded away, so a receipt always adds up."""
    return numbers.format_currency(Decimal(bare(amount, currency)), currency, locale=locale, decimal_quantization=False)

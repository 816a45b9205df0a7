"""Random streams keyed by purpose, subject and index, so that no draw depends on timing."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from itertools import count
from statistics import NormalDist
from typing import TypeVar

T = TypeVar("T")
_NORMAL = NormalDist()


class Stream:
    """SHA-256 in counter mode.

    NumPy and `random` may change their algorithms between versions. A session must give the same
    draws when it is resumed or audited years later, so the few samplers needed are fixed here.
    """

    def __init__(self, seed: str, *key: str | int) -> None:
        self._key = [seed, *key]
        self._prefix = b""  # made at the first draw, since most of a bot's streams have none
        self._counter = count()

    def _bits(self) -> int:
        if not self._prefix:
            self._prefix = json.dumps(self._key).encode()
        return int.from_bytes(hashlib.sha256(self._prefix + next(self._counter).to_bytes(8)).digest())

    def integer(self, low: int, high: int) -> int:
        """Uniform on low, ..., high."""
        return low + self._bits() % (high - low + 1)

    def uniform(self) -> float:
        """Strictly between 0 and 1."""
        return (self._bits() % 2**52 + 0.5) / 2**52

    def normal(self) -> float:
        return _NORMAL.inv_cdf(self.uniform())

    def shuffled(self, items: Iterable[T]) -> list[T]:
        order = list(items)
        for last in range(len(order) - 1, 0, -1):
            other = self.integer(0, last)
            order[last], order[other] = order[other], order[last]
        return order

    def weighted(self, weights: Mapping[T, float]) -> T:
        point = self.uniform() * sum(weights.values())
        for option, weight in weights.items():
            point -= weight
            if point < 0:
                return option
        return max(weights, key=weights.__getitem__)  # reached only through rounding

"""What the mixture core needs to know about one type's likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

IMPOSSIBLE = -1e10  # stands for the log of a likelihood that is zero or undefined, so that searches can back away


@dataclass(frozen=True)
class Derivatives:
    scores: Floats  # (subjects, parameters): each subject's own gradient
    hessian: Floats  # of the weighted sum over subjects


class Climbable(Protocol):
    """All that EC and EM need. `weights` always has one entry for each subject."""

    def log_likelihood(self, parameters: Floats) -> Floats:
        """One value for each subject."""

    def improve(self, parameters: Floats, weights: Floats, *, fully: bool) -> Floats:
        """Raise the weighted log-likelihood: by one step, or to its maximum."""


class Component(Climbable, Protocol):
    """A likelihood bound to its data.

    Starts run side by side, each on a shallow copy. So a method may rebind an attribute, but not change one in place.
    """

    @property
    def subjects(self) -> Sequence[str]: ...

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def n_observations(self) -> int: ...

    @property
    def long_arrays(self) -> bool:
        """Whether NumPy spends so long on each array, without the GIL, that threads gain."""

    @property
    def reported(self) -> Floats:
        """The matrix that turns the parameters used here into those that `names` stand for."""

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each parameter."""

    def start(self) -> Floats: ...

    def derivatives(self, parameters: Floats, weights: Floats) -> Derivatives: ...

    def fault(self, parameters: Floats, weights: Floats, free: Flags | None = None) -> str | None:
        """Why the estimates of the `free` parameters, by default all, have no standard errors, if they have none."""

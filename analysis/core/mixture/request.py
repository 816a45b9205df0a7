"""What a user may ask of a mixture beyond its types: covariates, ties between parameters, and the kind of errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from analysis.core.mixture.component import Flags, Floats, Integers


@dataclass(frozen=True)
class Covariates:
    """What is known of the subjects, in their order. There is no column for the constant."""

    names: tuple[str, ...]
    values: Floats  # (subjects, names)
    terms: Mapping[str, Sequence[int]]  # each covariate's columns; a category has several
    groups: Mapping[str, Mapping[str, Flags]]  # each category's values, and which subjects have them


@dataclass(frozen=True)
class Clusters:
    column: str
    of_subject: Integers

    @property
    def count(self) -> int:
        return int(self.of_subject.max()) + 1


@dataclass(frozen=True, kw_only=True)
class Request:
    """By default it asks for El-Gamal and Grether's own method."""

    clusters: Clusters | None = None
    bootstrap: int = 0
    covariates: Covariates | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)  # by name for all types, or as name[2] for one
    shared: Sequence[str] = ()
    derived: Sequence[str] = ()

"""The options of every model that `selection.select_types` fits."""

import math
from typing import Any

from analysis.core.options import NamedPairs, Names, OneOf, Option, Span, Texts, bootstrap, pairs, starts

DEFAULT_STARTS = 20
MAX_TYPES = 20


class NamedNumbers(Option):
    """NAME=VALUE. The flag may be repeated."""

    typed = list[str]

    def parse(self, given: list[str]) -> dict[str, str]:
        return pairs([text.replace("−", "-") for text in given], self.flag, self.metavar)

    def check(self, value: Any) -> dict[str, float]:
        try:
            named = {str(name): float(number) for name, number in value.items()}
        except (AttributeError, TypeError, ValueError):
            raise self.refusal("a number for each name", value) from None
        if not all(map(math.isfinite, named.values())):
            raise self.refusal("finite numbers", value)
        return named


SHARES_BY = Names("shares_by", "A,B", "Let the shares depend on these columns, which describe subjects", ())
CLUSTER = Option("cluster", "COLUMN", "Cluster the errors by this column instead of by subject")
SEARCH = (
    Span("types", "3|1-4", "Numbers of types to try; by default 1-4", high=MAX_TYPES),
    starts(DEFAULT_STARTS),
    OneOf("method", "em|ec", "Weigh each subject over the types, or assign each to one", "em"),
    OneOf("criterion", "bic|icl|ic", "What selects the types; by default bic, or ic if priors are given"),
    NamedPairs(
        "coefficient_priors", "NAME=MEAN,SD", "A normal prior for the criterion ic", alias="--coefficient-prior"
    ),
    Texts("tests", "A=B", "Test a=b or a=0 in each type, or a[1]=a[2]", (), alias="--test"),
    Texts("derived", "NAME=A/B", "Report a function of the parameters, with its error", ()),
    SHARES_BY,
    NamedNumbers("fixed", "NAME=VALUE", "Hold a parameter at a value in all types, or as NAME[2] in one"),
    Names("shared", "A,B", "Parameters that all types have in common", ()),
    OneOf("errors", "clustered|classical", "Classical errors take a subject's choices as independent", "clustered"),
    CLUSTER,
    bootstrap(0, 2, 100_000),
)

"""The options of every model that `selection.select_types` fits."""

from analysis.core.options import NamedPairs, OneOf, Span, Texts, starts

DEFAULT_STARTS = 20
MAX_TYPES = 20

SEARCH = (
    Span("types", "3|1-4", "Numbers of types to try; by default 1-4", high=MAX_TYPES),
    starts(DEFAULT_STARTS),
    OneOf("method", "em|ec", "Weigh each subject over the types, or assign each to one", "em"),
    OneOf("criterion", "bic|icl|ic", "What selects the types; by default bic, or ic if priors are given"),
    NamedPairs(
        "coefficient_priors", "NAME=MEAN,SD", "A normal prior for the criterion ic", alias="--coefficient-prior"
    ),
    Texts("tests", "A=B", "Test a=b or a=0 in each type, or a[1]=a[2]", (), alias="--test"),
)

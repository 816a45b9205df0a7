"""The options that several models have."""

from analysis.core.options import Names, Option, Switch

COOPERATE = Option("cooperate", "VALUE", "The code for cooperating, if moves are not c and d")
REGRESSION = (
    Option("y", "COLUMN", "The outcome"),
    Names("x", "A,B,C", "The regressors", ()),
    Option("formula", "Y~A*B", "The outcome and regressors, with interactions and categories"),
    Switch("constant", "", "Leave out the constant", True),
)

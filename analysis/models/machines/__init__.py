"""Bayesian inference over stochastic automata (Engle-Warnick, McCausland and Miller 2004)."""

from analysis.core.options import DESIGN, File, Model, Number, Option, Span, Whole, starts
from analysis.models.shared.options import COOPERATE

MAX_TYPES = 6  # labels are matched over all K! orders
DEFAULT_STARTS = 24
STATES, ALPHA, NU = 3, 1.0, 0.6  # the paper's prior

MODEL = Model(
    name="machines",
    summary="Stochastic automata in a repeated game, inferred with no list of strategies.",
    fit=f"{__name__}.model:fit_table",
    task="dilemma",
    columns=("supergame", "round", "choice", "other_choice"),
    keeps_silence=True,
    printed=("payoffs",),
    options=(
        Span("types", "3|1-4", "Numbers of types to try", (1, 2, 3), high=MAX_TYPES),
        Whole("states", "N", "The most states of a machine", STATES, high=4),
        Number("alpha", "X", "Dirichlet prior of the shares", ALPHA, low=0.05, high=100, ends=True),
        Number("nu", "X", "Dirichlet prior of the actions", NU, low=0.05, high=100, ends=True),
        starts(DEFAULT_STARTS),
        COOPERATE,
        File("game", "FILE", "Another stage game's actions and points"),
        Option("roles", "COLUMN", "Give each role its own population"),
        DESIGN,
    ),
    methods="Strategies were inferred as stochastic finite automata by the Bayesian method of Engle-Warnick, "
    "McCausland and Miller (2004)",
)

"""The Bayesian mixture of decision rules of Houser, Keane and McCabe (2004)."""

from analysis.core.options import DESIGN, Model, OneOf, Span, Switch, starts

LEAST_SUBJECTS = 20  # below this, subjects are classified against the published rules
MAX_TYPES = 6  # labels are matched over all K! permutations

MODEL = Model(
    name="decision-rules",
    summary="Decision rules in the investment game.",
    fit=f"{__name__}.model:fit_table",
    task="investment",
    columns=("round", "payoff_1", "payoff_2", "choice"),
    options=(
        Span(
            "types",
            "3|1-4",
            f"Numbers of types to try; by default 1-4, given {LEAST_SUBJECTS} subjects",
            high=MAX_TYPES,
        ),
        Span("order", "3|3-5", "Polynomial orders", (3,), low=3, high=5),
        OneOf("prior", "wide|baseline", "The prior on the noise", "wide"),
        Switch("sensitivity", "", "Refit under three other priors", False),
        starts(None),
        DESIGN,
    ),
    methods="Subjects were classified by the Bayesian mixture of polynomial decision rules of Houser, Keane and "
    "McCabe (2004), with the number of types chosen by a marginal likelihood from bridge sampling",
)

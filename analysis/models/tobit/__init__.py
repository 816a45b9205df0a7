"""`tobit`: types in any panel of answers that are censored at one limit or two."""

from analysis.core.mixture.options import SEARCH
from analysis.core.options import Interval, Model, OneOf, Switch
from analysis.models.shared.options import REGRESSION

MODEL = Model(
    name="tobit",
    summary="Tobit types in any panel of answers that stop at limits.",
    fit=f"{__name__}.model:fit_table",
    options=(
        *REGRESSION,
        Interval("limits", "LOW,HIGH", "Where the outcome is censored; inf leaves a side open"),
        OneOf("always", "low|high|both", "Add a type that always answers at this limit"),
        Switch("tremble", "", "Let any answer be a random one, with one chance for all types", False),
        *SEARCH,
    ),
    methods="Answers were fitted by a mixture of two-limit Tobits, with El-Gamal and Grether's (1996) EC-EM algorithm",
)

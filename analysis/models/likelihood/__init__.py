"""A user's own `Likelihood`. Only Python can give one, so it has no command, and takes its name from the user."""

from analysis.core.mixture.options import SEARCH
from analysis.core.options import Model

MODEL = Model(
    name="",
    summary="Your own model.",
    fit=f"{__name__}.model:fit_likelihood",
    options=SEARCH,
    methods="A mixture of the authors' own model was fitted by maximum likelihood, with the EC-EM algorithm",
)

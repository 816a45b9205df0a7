"""Parametric learning rules in the reversal bandit (Kayaba 2013, section 2.5 and appendix A.2)."""

from analysis.core.options import DESIGN, Model, starts

DEFAULT_STARTS = 10

MODEL = Model(
    name="learning",
    summary="Learning rules in the reversal bandit, and who follows which.",
    fit=f"{__name__}.model:fit_table",
    task="bandit",
    columns=("block", "trial", "choice", "reward"),
    options=(starts(DEFAULT_STARTS), DESIGN),
    methods="Four learning rules (Kayaba 2013) were fitted by maximum likelihood",
)

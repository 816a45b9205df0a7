"""Beliefs estimated from eye movements, without a parametric rule (Kayaba 2013, sections 2.3 and 2.4)."""

from analysis.core.options import DESIGN, Model, Number, bootstrap, starts

STARTS = 10
REPLICATES, LEAST_REPLICATES = 200, 10
THRESHOLD = 0.2

MODEL = Model(
    name="gaze-beliefs",
    summary="Beliefs in the reversal bandit, estimated from gaze.",
    fit=f"{__name__}.model:fit_table",
    task="bandit",
    classifies=False,
    columns=("block", "trial", "choice", "reward", "gaze"),
    options=(
        starts(STARTS),
        bootstrap(REPLICATES, LEAST_REPLICATES),
        Number("threshold", "SD", "Scaled gaze beyond this favours a machine", THRESHOLD),
        DESIGN,
    ),
    methods="Beliefs were estimated from gaze by maximum likelihood, in the hidden Markov model of Kayaba (2013)",
)

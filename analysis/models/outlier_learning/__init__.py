"""Learning under outlier risk (Kayaba 2013, chapter 3)."""

from analysis.core.options import DESIGN, Model, Number, Switch

MODEL = Model(
    name="outlier-learning",
    summary="Learning rates and types in the target task.",
    fit=f"{__name__}.model:fit_table",
    task="target",
    columns=("treatment", "run", "trial", "target", "robot"),
    keeps_silence=True,  # a subject saw the targets of the trials that a program answered
    options=(
        DESIGN,
        Number("jump", "DEGREES", "Larger errors are jumps; by default the thesis's rule", high=180),
        Switch("trials", "", "Add each trial's error, rate and optimum to the JSON", False),
    ),
    methods="Learning rates were compared with those of a Bayesian filter (Kayaba 2013), and subjects were "
    "classified by which filter their rates followed",
)

"""Strategy frequency estimation (Dal Bó and Fréchette 2011)."""

from analysis.core.options import File, Model, Names, OneOf, bootstrap
from analysis.models.shared.options import COOPERATE

DEFAULT_STRATEGIES = ("ALLD", "ALLC", "GRIM", "TFT", "WSLS", "T2")
DEFAULT_BOOTSTRAP = 1000

MODEL = Model(
    name="sfem",
    summary="Shares of named strategies in the repeated prisoner's dilemma.",
    fit=f"{__name__}.model:fit_table",
    task="dilemma",
    columns=("supergame", "round", "choice", "other_choice"),
    keeps_silence=True,
    options=(
        Names("strategies", "A,B,C|all", f"Strategies to fit; by default {','.join(DEFAULT_STRATEGIES)}"),
        File("library", "FILE", "A table of your own strategies"),
        OneOf("select", "aic|bic|icl", "Keep the strategies that this prefers"),
        bootstrap(DEFAULT_BOOTSTRAP, 2, 100_000),
        COOPERATE,
    ),
    methods="The shares of named strategies were estimated by maximum likelihood, as in Dal Bó and Fréchette (2011)",
)

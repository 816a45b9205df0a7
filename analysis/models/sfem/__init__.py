"""Strategy frequency estimation (Dal Bó and Fréchette 2011)."""

from analysis.core.mixture.options import CLUSTER, DEFAULT_STARTS, SHARES_BY
from analysis.core.options import File, Model, Names, OneOf, Whole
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
        Whole(
            "bootstrap",
            "N",
            f"Bootstrap replicates, or 0 for none; by default {DEFAULT_BOOTSTRAP} in the paper's model, and else none",
            low=2,
            high=100_000,
            or_zero=True,
        ),
        COOPERATE,
        Names("actions", "A,B,C", "The moves of another game than the dilemma, whose strategies are in --library"),
        OneOf("trembles", "common|strategy|state", "What has a tremble of its own", "common"),
        SHARES_BY,
        CLUSTER,
        Whole("starts", "N", f"Starts of the search, beyond the paper's model; by default {DEFAULT_STARTS}"),
    ),
    methods="The shares of named strategies were estimated by maximum likelihood, as in Dal Bó and Fréchette (2011)",
)

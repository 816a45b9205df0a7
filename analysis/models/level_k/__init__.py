"""Level-k types in symmetric 3x3 games (Haruvy, Stahl and Wilson 2001)."""

from analysis.core.options import DESIGN, File, Model, NamedPairs, Names, OneOf, bootstrap, starts

DEFAULT_STARTS = 512

MODEL = Model(
    name="level-k",
    summary="Level-k types in symmetric 3x3 games.",
    fit=f"{__name__}.model:fit_table",
    task="matrix",
    columns=("game", "choice"),
    options=(
        File("games", "FILE", "The payoffs: game, row, A, B, C and optionally nash", or_frame=True),
        DESIGN,
        OneOf("variant", "errors|priors|encompassing", "By default all three, tested in turn"),
        Names("archetypes", "A,B,C", "Some of level-0, level-1, level-2, nash, worldly and maximax"),
        NamedPairs("bounds", "NAME=LOW,HIGH", "Other bounds, such as mu_2=0,5 or gamma=0.05,5", alias="--bound"),
        starts(DEFAULT_STARTS),
        bootstrap(0, 1),
    ),
    methods="The level-k mixtures of Haruvy, Stahl and Wilson (2001) were fitted by maximum likelihood",
)

"""The parts of the 3x3 games, put together."""

from experiments.session.task import Task, screens_in
from experiments.tasks.matrix import bots, rows, script
from experiments.tasks.matrix.rules import MatrixDesign

TASK = Task(
    name="matrix",
    design=MatrixDesign,
    play=script.play,
    rows=(rows.Decision, rows.Action, rows.Tokens),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.matrix.screens"),
    stand_in="absent",
    pilot_bots=14,  # with the person, the paper's smallest session
    continues=(
        "b39c0d46c91cc625c803574a8dd0bbaac15af95b865ac76b1a629d088bdb90cd",
        "d45ec33c7b64a791062d6f89ab63cd1a5792dd35c389f3fc2138c9c602a6c9f5",  # the same release, on Python 3.12
    ),
)

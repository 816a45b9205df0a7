"""The parts of the repeated prisoner's dilemma, put together."""

from experiments.session.task import Task, screens_in
from experiments.tasks.dilemma import bots, script
from experiments.tasks.dilemma.rules import DilemmaDesign

TASK = Task(
    name="dilemma",
    design=DilemmaDesign,
    play=script.play,
    rows=(script.Round,),
    rows_for=lambda design: (script.NoisyRound if design.noise else script.Round,),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.dilemma.screens"),
    stand_in="stand-in",
    pilot_bots=7,
    draws=lambda design: design.paid_supergames < design.supergames,
    continues=("e7c161f20eae101f9687d834f74a5d5c69e0fd59e1465b44f5aecc80d1c62a5e",),
)

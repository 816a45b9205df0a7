"""The parts of the reversal bandit, put together."""

from experiments.session.task import Task, screens_in
from experiments.tasks.bandit import bots, script
from experiments.tasks.bandit.rules import BanditDesign

TASK = Task(
    name="bandit",
    design=BanditDesign,
    play=script.play,
    rows=(script.Trial,),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.bandit.screens"),
    about_gaze=True,
    draws=lambda design: False,
    continues=("1ae3146280c8c83e39f856dfe596e2f4e3eca3b43d53c325664b57fe2659b75f",),
)

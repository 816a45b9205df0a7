"""The parts of the target task, put together."""

from experiments.session.questionnaire import Response
from experiments.session.task import Task, screens_in
from experiments.tasks.target import bots, script
from experiments.tasks.target.rules import TargetDesign

TASK = Task(
    name="target",
    design=TargetDesign,
    play=script.play,
    rows=(script.Trial, Response),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.target.screens"),
    timed=True,
    continues=("63487664b8c47491a742e76ad96fcec21adbb0c001145d49236657a515d24bad",),
)

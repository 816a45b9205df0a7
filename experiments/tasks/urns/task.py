"""The parts of the urn experiments, put together."""

from experiments.session.task import Task, screens_in
from experiments.tasks.urns import bots, script
from experiments.tasks.urns.rules import UrnsDesign

TASK = Task(
    name="urns",
    design=UrnsDesign,
    play=script.play,
    rows=(script.Judgement,),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.urns.screens"),
    continues=(
        "656b5486936a93c8eba7985130138c1a53b69cad5ad823713e2731c180b73bfc",
        "201823923785e167b68d0782ed5a5b3080cde5613ef9181142944493836e82da",  # the same release, on Python 3.12
    ),
)

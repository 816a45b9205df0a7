"""The parts of the investment game, put together."""

from experiments.session.task import Task, screens_in
from experiments.tasks.investment import bots, script
from experiments.tasks.investment.rules import InvestmentDesign

TASK = Task(
    name="investment",
    design=InvestmentDesign,
    play=script.play,
    rows=(script.Choice,),
    bots=bots.BOTS,
    population=bots.POPULATION,
    screens=screens_in("experiments.tasks.investment.screens"),
    draws=lambda design: bool(design.paid_rounds or design.lottery_prize),
    continues=("5cea739b6b958a799672143fae0f72ac4285b5ea5fca89b59d071ed0e327a308",),
)

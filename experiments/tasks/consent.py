"""Consent. Whoever declines gets the fee, and is shown nothing more."""

from pydantic import Field

from experiments.session.columns import Row
from experiments.session.design import FormDesign
from experiments.session.players import Aborted
from experiments.session.prompts import AskChoice
from experiments.session.seat import Seat
from experiments.session.task import Task


class ConsentDesign(FormDesign, frozen=True):
    contact: str | None = Field(
        None, description="Whom subjects can ask later; by default the experimenter", examples=["the lab's manager"]
    )


class Consent(Row, frozen=True):
    table = "answers"

    agreed: bool = Field(description="1 if the subject agreed to take part")


async def play(seat: Seat, design: ConsentDesign) -> None:
    words = seat.words
    options = words("consent.yes"), words("consent.no")
    answer = await seat.ask(AskChoice(title=words("consent.title"), text=words("consent.text"), options=options))
    seat.record(Consent(agreed=answer == options[0]))
    if answer != options[0]:
        raise Aborted("did not consent")


TASK = Task(
    name="consent",
    design=ConsentDesign,
    play=play,
    rows=(Consent,),
    bots={"willing": lambda design: lambda view, stream: view.options[0] if isinstance(view, AskChoice) else None},
    draws=lambda design: False,
    continues=("c846fecc20ce798653eb6ff847255c9f00ac1f02b365a6ca5dcb447cf4286726",),
)

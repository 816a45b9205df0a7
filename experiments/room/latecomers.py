"""Who can still get a seat between the start and the first decision, while the others read the instructions."""

from typing import NamedTuple

from experiments.session.design import Design, GroupDesign


class Seating(NamedTuple):
    seated: int  # of those who wait, in the order in which they came
    dropped: int  # stand-ins that make way
    added: int  # stand-ins that fill a group


def seating(design: Design, heads: int, stand_ins: int, waiting: int) -> Seating:
    """`heads` are at play, `stand_ins` among them. A latecomer never costs another person their seat."""
    if not isinstance(design, GroupDesign) or design.room.odd == "sit-out":
        return Seating(waiting, 0, 0)
    size = design.group_size()
    for seated in range(waiting, 0, -1):
        spare = (heads + seated) % size
        if spare <= min(stand_ins, seated):
            return Seating(seated, spare, 0)
        if design.room.odd == "stand-in":
            return Seating(seated, 0, size - spare)
    return Seating(0, 0, 0)

"""What a lab's own task is written with. See docs/guide/own-tasks.md."""

from analysis.tasks.own.model import Model
from devices.money import Amount
from devices.stakes import Lottery, Pool, Stake
from experiments.session.columns import Row
from experiments.session.design import Design, GroupDesign, RoomDesign
from experiments.session.fields import ChoiceField, NumberField, PriceList, Scale, Slider, TextField
from experiments.session.forms import Form
from experiments.session.keys import Field
from experiments.session.prompts import AskChoice, AskNumber, Say
from experiments.session.seat import Seat
from experiments.session.task import Task
from experiments.session.views import View
from experiments.station.canvas import Canvas
from experiments.station.screen import Screen, Watch
from experiments.station.shapes import Rect

__all__ = [
    "Amount",
    "AskChoice",
    "AskNumber",
    "Canvas",
    "ChoiceField",
    "Design",
    "Field",
    "Form",
    "GroupDesign",
    "Lottery",
    "Model",
    "NumberField",
    "Pool",
    "PriceList",
    "Rect",
    "RoomDesign",
    "Row",
    "Say",
    "Scale",
    "Screen",
    "Seat",
    "Slider",
    "Stake",
    "Task",
    "TextField",
    "View",
    "Watch",
]

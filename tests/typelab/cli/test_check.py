"""`typelab check` finds what would otherwise show only with people."""

from pathlib import Path

import pytest
from own import write_task

from typelab.cli.wiring import contract
from typelab.cli.wiring.contract import trials, vigil

GROUP = {"base": "GroupDesign"}
OWN_SCREEN = """
class Pick(View[int], frozen=True):
    def any_answer(self, stream):
        return 2

class PickScreen(Screen[Pick]):  %s
    armed = False

    def draw(self, canvas):
        %s
"""
SCREENS = "screens=lambda: {Pick: PickScreen}"
BUTTONS = "[canvas.button(Rect(200 * n, 300, 180, 90), 'A', %s, key=str(n), hint='') for n in range(3)]"


@pytest.fixture(autouse=True)
def _few_trials(monkeypatch):
    monkeypatch.setattr(contract, "SEEDS", 1)
    monkeypatch.setattr(contract, "CUTS", 4)


def screen(draw, here=""):
    return {"above": OWN_SCREEN % (here, draw), "extra": SCREENS}


@pytest.mark.parametrize(
    ("body", "parts", "claim", "cause"),
    [
        ("1 / await seat.ask(ASK)  # here", {}, "It takes the lowest", "ZeroDivisionError"),
        ("([0] * 1000)[await seat.ask(ASK)]  # here", {}, "It takes the lowest", "IndexError"),
        (
            "mine = await seat.ask(ASK)\n1 / (mine - (await seat.exchange(mine))[0].value - 1000)  # here",
            GROUP,
            "It takes the lowest",
            "ZeroDivisionError",
        ),
        ("1 / await seat.ask(Pick())  # here", screen(BUTTONS % "self.answering(n)"), "It takes the lowest", "Zero"),
        (
            "await seat.ask(ASK)\n{'bot': 1, 'stand-in': 1}[(await seat.exchange())[0].source]  # here",
            GROUP,
            "It goes on when a program",
            "KeyError: 'timeout'",
        ),
        (
            "await seat.ask(ASK)\nawait seat.exchange()\nmatch = await seat.match(2)\nmatch.place  # here",
            GROUP,
            "It pays a subject who leaves",
            "None to a subject who sits out",
        ),
        (
            "await seat.ask(ASK)\nnow() > 0  # here",
            {"above": "from time import time as now"},
            "The script reads",
            "rt_s",
        ),
        ("datetime.datetime.now().year  # here", {"above": "import datetime"}, "The script reads", "datetime.now()"),
        (
            "if match.place == 1:\n  await seat.ask(Pick())",
            GROUP | {"above": "class Pick(View[None], frozen=True): ...  # here"},
            "Its screens",
            "Pick has no screen",
        ),
        (
            "await seat.exchange(meanwhile=Wait())",
            GROUP | {"above": "class Wait(View[None], frozen=True): ...  # here"},
            "Its screens",
            "Wait has no screen",
        ),
        ("await seat.ask(Pick())", screen("pass", "# here"), "Its screens", "no key, button or time limit"),
        ("await seat.ask(Pick())", screen(BUTTONS % "lambda: setattr(self, 'armed', True)", "# here"), "Its", "no key"),
        ("await seat.ask(Pick())", screen(BUTTONS % "self.answering('x')", "# here"), "Its screens", "does not accept"),
        ("await seat.ask(Pick())", screen("canvas.txet('a')  # here"), "Its screens", "AttributeError"),
        ("if match.place:\n  await seat.exchange()  # here", GROUP, "The bot random", "Deadlock"),
        ("while True:\n  await seat.ask(ASK)  # here", {}, "The bot random", "End its loop"),
        ("while True: pass  # here", {}, "The bot random", "End its loop"),
    ],
)
def test_a_fault_is_found_with_its_line(cli, monkeypatch, body, parts, claim, cause):
    monkeypatch.setattr(trials, "MOST_SCREENS", 100)
    if "pass  # here" in body:
        monkeypatch.setattr(vigil, "STUCK_S", 2)
    place = write_task(body, **parts)
    failed = next(part for part in cli("check", "game", status=1).split("FAILED ")[1:] if part.startswith(claim))
    assert place in failed
    assert cause in failed


def test_a_sound_task_passes_with_all_that_only_looks_like_a_fault(cli):
    above = """
    import asyncio, logging, time

    class Flash(View[None], frozen=True): ...
    class Confirm(View[bool], frozen=True):
        def any_answer(self, stream):
            return time.time() > 0

    class FlashScreen(Screen[Flash]):
        def draw(self, canvas): ...
        def tick(self, elapsed_s):
            self.finished = elapsed_s > 45
            return False

    class ConfirmScreen(Screen[Confirm]):
        armed = False
        def draw(self, canvas):
            canvas.keys["1"] = lambda: setattr(self, "armed", True)
            ready = self.armed and canvas.elapsed_s > 2
            self.forward(canvas, "buttons.continue", self.answering(True) if ready else None)
    """
    body = """
    logging.getLogger("game").error("begun")
    await asyncio.sleep(0.001)
    while await seat.ask(ASK) == 0:
        pass
    await seat.everyone()
    await seat.ask(Flash())
    await seat.exchange(await seat.ask(Confirm()))
    seat.record(Answer(value=1))
    """
    write_task(body, above=above, extra="screens=lambda: {Flash: FlashScreen, Confirm: ConfirmScreen}", **GROUP)
    Path("d.toml").write_text("[room]\nodd = 'sit-out'")
    assert "Warning" not in cli("check", "game", "--design", "d.toml")

"""Each automaton against its definition in words, on every history of up to six rounds."""

from itertools import product

import pytest

from experiments.tasks.dilemma.model import LIBRARY, OUTCOMES, Automaton


def others(history):
    return "".join(other for _, other in history)


def anyone(history):
    return "".join("d" if "d" in outcome else "c" for outcome in history)


def t2(history):
    while history:
        if "d" in history[0] and len(history) < 3:
            return False
        history = history[3 if "d" in history[0] else 1 :]
    return True


COOPERATES = {
    "ALLD": lambda h: False,
    "ALLC": lambda h: True,
    "GRIM": lambda h: "d" not in anyone(h),
    "GRIM_OTHER": lambda h: "d" not in others(h),
    "GRIM2": lambda h: "dd" not in anyone(h),
    "GRIM3": lambda h: "ddd" not in anyone(h),
    "TFT": lambda h: not others(h).endswith("d"),
    "TF2T": lambda h: not others(h).endswith("dd"),
    "TF3T": lambda h: not others(h).endswith("ddd"),
    "2TFT": lambda h: "d" not in others(h)[-2:],
    "2TF2T": lambda h: "dd" not in others(h)[-3:],
    "WSLS": lambda h: all(own == other for own, other in h[-1:]),
    "WSLS2": lambda h: all(own == other for own, other in h[-2:]),
    "T2": t2,
    "DTFT": lambda h: others(h).endswith("c"),
    "DTF2T": lambda h: bool(h) and not others(h).endswith("dd"),
    "DTF3T": lambda h: bool(h) and not others(h).endswith("ddd"),
    "DGRIM2": lambda h: bool(h) and "dd" not in anyone(h[1:]),
    "DGRIM3": lambda h: bool(h) and "ddd" not in anyone(h[1:]),
    "FC": lambda h: not h,
    "DCALT": lambda h: len(h) % 2 == 1,
}


@pytest.mark.parametrize("name", LIBRARY)
def test_a_strategy_does_what_its_name_says(name):
    for history in (history for rounds in range(7) for history in product(OUTCOMES, repeat=rounds)):
        assert LIBRARY[name].cooperates(history) == COOPERATES[name](history), history


@pytest.mark.parametrize("parts", [((), ()), ((1.5,), ((0, 0, 0, 0),)), ((1,), ((0, 0, 0, 1),)), ((1,), ((0, 0),))])
def test_an_impossible_automaton_is_refused(parts):
    with pytest.raises(ValueError, match=r"state|chances"):
        Automaton(*parts)

"""The shipped German says all that the English does."""

import re
import tomllib

import pytest
from jinja2 import Environment, nodes

from experiments.session.design import build_design
from experiments.session.texts import SHIPPED, Texts
from experiments.tasks import TASKS, find_task

# Between them, a task's designs take the main branches of its texts.
DESIGNS = [
    *((name, {}) for name in TASKS),
    ("investment", {"days": 1, "max_practice_games": 0, "paid_rounds": 1, "game": {"bonus": 0, "switching_cost": 900}}),
    ("investment", {"max_practice_games": 1, "lottery_prize": 2, "game": {"bonus_from": 0, "switching_cost": 0}}),
    ("bandit", {"blocks": 1, "practice_trials": 0, "game": {"win_good": 0.725, "reversal": 0.0}}),
    ("dilemma", {"paid_supergames": 20, "game": {"continuation": 0.75}, "room": {"matching": "partners"}}),
    ("matrix", {"periods": 2, "period_s": 90.0, "payment": {"draws": "dice", "minimum": 8, "coin": 1}}),
    ("target", {"runs_per_block": 1, "reverse_every": 0, "paid_trials": 1, "reach": 33.0}),
    ("urns", {"experiment": "choice", "choice": {"pay": "flat"}}),
    ("urns", {"experiment": "belief", "practice_rounds": 0, "belief": {"batches": 1}}),
]


def files(language):
    folder = SHIPPED / language
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in folder.glob("*/*")}


def templates(name, source):
    if not name.endswith("words.toml"):
        return {"": source}
    return {f"{section}.{key}": text for section, keys in tomllib.loads(source).items() for key, text in keys.items()}


def placeholders(template):
    tree = Environment().parse(template)
    return {node.name for node in tree.find_all(nodes.Name)} | {node.attr for node in tree.find_all(nodes.Getattr)}


def test_german_has_every_file_key_and_placeholder():
    english, german = files("en"), files("de")
    assert english
    assert german.keys() == english.keys()
    for name, source in english.items():
        ours, theirs = (
            {key: placeholders(text) for key, text in templates(name, edition).items()}
            for edition in (source, german[name])
        )
        assert theirs == ours, name
        assert "Model-translated" in german[name].splitlines()[0], name


@pytest.mark.parametrize(("name", "values"), DESIGNS)
def test_german_has_the_same_pages_and_quiz_answers_and_a_decimal_comma(name, values):
    english, german = (
        Texts(name, files(language), build_design(find_task(name).design, values | {"language": language}, "test"))
        for language in ("en", "de")
    )
    assert len(german.pages) == len(english.pages)
    assert [(q.name, len(q.options), q.answer) for q in german.questions] == [
        (q.name, len(q.options), q.answer) for q in english.questions
    ]
    read = [page.body for page in german.pages] + [
        " ".join([q.text, *q.options, q.explanation]) for q in german.questions
    ]
    assert re.findall(r"\d\.(?!\d{3}\b)\d+", " ".join(read)) == []

import re
from decimal import Decimal
from pathlib import Path

import pytest
from helpers import attend, carry_on, events, in_money_round, texts_for

from experiments.session.design import load_design
from experiments.session.players import Stopped
from experiments.tasks.investment.rules import InvestmentDesign


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("dayz = 1", "Did you mean 'days'"),
        ("[game]\nswiching_cost = 1", "Did you mean 'game.switching_cost'"),
        ("rounds = 10", "rounds belongs under [game]"),
        ("[payment]\ndays = 1", "days belongs above the first [section]"),
        ("days = 3", "days = 3: input should be less than or equal to 2"),
        ("days = true", "valid integer"),
        ("delay_s = nan", "delay_s"),
        ("delay_s = true", "delay_s"),
        ("point_value = -1", "point_value"),
        ("game = 3", "game"),
        ("[game]\nrounds = 5", "lower bonus_from"),
        ("paid_rounds = 16", "above game.rounds"),
        ('[payment]\ncurrency = "dollars"', "ISO 4217"),
        ('[payment]\ncurrency = "JPY"\ncoin = 0.5', "multiple of 1"),
        ("[payment]\nshow_up = 5,50", "line 2"),
        ('language = "klingon"', "not a language code"),
        ('language = "FR-ca"', "no fr_CA/common/words.toml. Copy the English texts"),
        ('font = "none.ttf"', "Put none.ttf there"),
        ('instructions = "nowhere"', "has no folder 'en'"),
    ],
)
def test_a_bad_design_is_explained(cli, toml, message):
    Path("d.toml").write_text(toml)
    assert message in cli("design", "investment", "--design", "d.toml", status=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_design_reads_alike_however_it_was_saved(encoding):
    Path("d.toml").write_bytes("# Gebühr\r\n[payment]\r\nshow_up = 0.1\r\n".encode(encoding))
    payment = load_design(InvestmentDesign, Path("d.toml")).payment
    assert (payment.show_up, payment.currency) == (Decimal("0.1"), "USD")


def test_instructions_and_quiz_take_every_number_from_the_design():
    game = {"rounds": 22, "base_1": 1111, "base_2": 2222, "spread": 3335, "bonus": 4444, "switching_cost": 555}
    game |= {"bonus_from": 12, "bonus_to": 17}
    texts = texts_for(game=game, delay_s=8, point_value=Decimal("0.0003"), payment={"show_up": 41, "currency": "EUR"})
    numbers = set(re.findall(r"\d[\d,.]*\d|\d", " ".join(page.body for page in texts.pages)))
    assert numbers == {
        "1",
        "2",
        "22",
        "1,111",
        "2,222",
        "3,335",
        "4,444",
        "555",
        "12",
        "17",
        "8",
        "10,000",
        "3.00",
        "41.00",
    }
    assert [question.answer for question in texts.questions] == [1111 + 667, 1111 - 555 + 667, 12, 3, 2]


@pytest.fixture
def german(cli):
    Path("d.toml").write_text('language = "de"\ninstructions = "texts"\ndays = 1\n[payment]\ncurrency = "EUR"')
    cli("design", "investment", "--copy-texts", "texts")
    Path("texts/en").rename("texts/de")

    def edit(name, old, new):
        path = Path("texts/de") / name
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    return edit


def test_a_translation_needs_no_code_and_is_kept_with_the_session(german):
    german("investment/pages.txt", "# The game", "# Das Spiel")
    german("common/words.toml", '"Paid today"', '"Heute ausgezahlt"')
    german("common/words.toml", "'time' if dice == 1 else 'times'", "'Male' if dice > 1 else 'Mal'")
    design = load_design(InvestmentDesign, Path("d.toml")).model_dump()
    attend("a", "s", design=design, meddle=in_money_round(2, Stopped()))
    Path("texts").rename("gone")
    carry_on("s")
    pages = events("s", "shown")[1].data["content"]["pages"]
    assert pages[0]["title"] == "Das Spiel"
    assert "7.500" in pages[1]["body"]
    assert "Heute ausgezahlt" in Path("s/receipts.html").read_text("utf-8")
    assert "5,00\xa0€" in Path("s/receipts.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("investment/pages.txt", "game.rounds", "game.runden", "runden"),
        ("investment/pages.txt", "game.base_1", "game.basis", "basis"),
        ("investment/pages.txt", "{{ game.rounds }} rounds**", "{{ game.rounds rounds**", "line 6"),
        ("investment/pages.txt", "game.base_1", "design.paid_rounds", "may leave it unset"),
        ("investment/pages.txt", "# The game", "The game", "page title"),
        ("investment/quiz.toml", "answer = 3", "answer = 4", "[alternative_2]"),
        ("investment/quiz.toml", "answer = 3", "antwort = 3", "[alternative_2]"),
        ("investment/words.toml", "{{ seconds }}", "{{ sekunden }}", "board.wait: it may use seconds"),
        ("investment/words.toml", "seconds }}", "seconds | zahl }}", "board.wait"),
        ("common/words.toml", 'back = "Back"\n', "", "lacks buttons.back"),
        ("common/words.toml", "back =", "bakc =", "Did you mean 'buttons.back'"),
    ],
)
def test_a_slip_in_a_text_is_found_before_anyone_is_seated(cli, german, name, old, new, message):
    german(name, old, new)
    printed = cli("run", "investment", "--subject", "a", "--design", "d.toml", status=2)
    assert message in printed
    assert Path(name).name in printed

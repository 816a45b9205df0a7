"""A room over real sockets: its whole course, and what goes wrong on a lab day."""

import signal
import sqlite3
import time
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
from helpers import attend, events, rows
from served import everyone, play_round, until

from experiments.errors import InputError
from experiments.room import wire
from experiments.tasks.bandit.rules import BanditDesign
from experiments.tasks.dilemma.rules import DilemmaDesign

SHORT = "quiz = false\nsupergames = 2\nlengths = [2, 1]\n"


def paid():
    return {row["subject"]: (row["total"], row["status"]) for row in rows("s/payments.csv")}


def moves(subject, column="choice"):
    return [row[column] for row in rows("s/choices.csv") if row["subject"] == subject]


def test_24_bot_stations_finish_over_sockets(room, cli):
    room.serve("dilemma", 24, "supergames = 6", "--rehearsal", "--auto", "--seed", 4)
    room.bots("dilemma", DilemmaDesign(), ["tft", "alld", "grim"] * 8)
    assert room.process.wait(30) == 0
    assert {status for _, status in paid().values()} == {"complete"}
    per_subject = Counter(row["subject"] for row in rows("s/choices.csv"))
    assert (len(per_subject), len(set(per_subject.values()))) == (24, 1)
    assert {(row["source"], row["simulated"]) for row in rows("s/choices.csv")} == {("bot", "1")}
    cli("verify", "s")


def test_a_task_for_one_runs_in_a_room_with_gaze_and_without_its_hidden_state(room, cli):
    room.serve("bandit", 2, "blocks = 1\ntrials = 4\npractice_trials = 0", "--rehearsal", "--auto")
    room.bots("bandit", BanditDesign(), ["bayesian", "win-stay"])
    assert room.process.wait(30) == 0
    assert [row["tracker"] for row in rows("s/choices.csv")] == ["simulated"] * 8
    shown = [message.content for message in room.heard[1] if getattr(message, "view", "") == "ChooseMachine"]
    assert len(shown) == 4
    assert not any("good" in content or "green" in content.values() or "blue" in content.values() for content in shown)
    cli("verify", "s")


def test_play_waits_until_everybody_has_passed_the_quiz(room):
    ann, bob = room.serve("dilemma", 2, "supergames = 1").seat_all("Ann", "Bob")
    answers = [90, 0, 180, 60, 8, 8, 8, 8]
    for answer in answers:
        ann.reply("QuizQuestion", answer)
    for answer in [*answers[:-1], 1]:
        bob.reply("QuizQuestion", answer)
    ann.sees("Waiting", reason="quiz")
    assert (room.seat(1)["waits_for"], room.seat(2)["quiz_errors"]) == (["2"], 1)
    assert "lasted 100 rounds" in bob.reply("QuizQuestion", 8)["text"]
    everyone([ann, bob], "NewPairing")


def test_a_killed_server_resumes_and_an_answer_sent_again_counts_once(room, cli):
    ann, bob = hands = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    ann.reply("ChooseMove", "c")
    for _ in range(3):
        ann.tell(wire.Answer(step=ann.heard[-2].step, answer="d"))
    bob.sees("ChooseMove")
    room.kill()
    until(lambda: not bob.online)
    bob.reply("ChooseMove", "d", wait=False)
    room.start("resume", "s")
    play_round(hands, "dd")
    everyone(hands, "PairingOver")
    everyone(hands, "NewPairing")
    play_round(hands, "cc")
    everyone(hands, "PairingOver")
    room.closed()
    assert (moves("Ann"), moves("Bob")) == (["c", "d", "c"], ["d", "d", "c"])
    assert paid() == {"Ann": ("11.50", "complete"), "Bob": ("13.30", "complete")}
    assert len(events("s", "resumed")) == 1
    cli("verify", "s")


def test_ctrl_c_says_how_to_resume_and_the_lobby_survives_it(room):
    ann = room.serve("dilemma", 2, SHORT).join(1, "Ann")
    room.process.send_signal(signal.SIGINT)
    assert room.process.wait(30) == 3
    assert 'typelab resume "s"' in room.output
    room.start("resume", "s").join(2, "Bob")
    room.order("start")
    ann.sees("Welcome")


def test_a_seat_moves_to_another_pc_only_when_its_own_is_gone_or_the_monitor_says_so(room):
    ann, bob = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    with pytest.raises(InputError, match="Seat 1 is in use"):
        room.join(1)
    room.order("free", seat=1)
    assert "moved away" in until(lambda: ann.refusal)
    assert room.join(1).sees("NewPairing")["supergame"] == 1
    bob.leave()
    until(lambda: not room.seat(2)["link"])
    assert room.join(2).brief.subject == "Bob"


def test_no_shows_used_ids_and_the_one_too_many(room, cli):
    room.serve("dilemma", 5, SHORT)
    hands = {name: room.join(seat, name) for seat, name in enumerate(["Ann", "Bob", "Cy"], 1)}
    late = room.join(4)
    late.reply("CheckIn", " ann ")
    late.sees("CheckIn", refused=True)
    assert "checked in already, at seat 1" in room.seat(4)["problem"]
    room.order("start")
    home = until(lambda: [name for name, hand in hands.items() if hand.show.view == "Farewell"])[0]
    assert hands[home].sees("Farewell", sent_home=True, total="10.00")["secret"] is None
    assert len(list(Path("data/dilemma/register").iterdir())) == 2  # they may come again
    room.order("end", reason="fire alarm")
    late.sees("Waiting", reason="unused")
    room.closed()
    assert paid() == {name: ("10.00", "sent-home" if name == home else "aborted") for name in hands}
    assert until(lambda: hands[home].show.last and hands[home].show).content["secret"] is None  # nothing was drawn
    cli("verify", "s")


def test_too_few_cannot_start_and_somebody_removed_from_the_lobby_frees_the_seat(room):
    hand = room.serve("dilemma", 2, SHORT).join(1, "Ann")
    assert "at least 2" in room.order("start", status=409)
    room.order("remove", seat=1)
    hand.reply("CheckIn", "Bob")
    hand.reply("ConfirmId", True)
    room.order("end")
    room.closed()
    assert paid() == {"Ann": ("10.00", "sent-home"), "Bob": ("10.00", "sent-home")}


def test_a_program_finishes_a_leavers_match_even_across_a_kill_and_then_somebody_sits_out(room, cli):
    names = ["Ann", "Bob", "Cy", "Di"]
    hands = dict(zip(names, room.serve("dilemma", 4, SHORT).seat_all(*names), strict=True))
    everyone(hands.values(), "NewPairing")
    play_round(hands.values(), "cccc")
    hands["Ann"].sees("ChooseMove")
    room.order("remove", seat=1, reason="unwell")
    hands.pop("Ann").sees("Farewell", aborted=True, total="10.90", secret=None)
    room.kill()
    room.start("resume", "s")
    play_round(hands.values(), "ddd")
    told = [hand.reply("PairingOver")["board"]["program"] for hand in hands.values()]
    assert sorted(told) == [False, False, True]
    until(lambda: sorted(hand.show.view for hand in hands.values()) == ["Farewell", "NewPairing", "NewPairing"])
    pair = [hand for hand in hands.values() if hand.show.view == "NewPairing"]
    everyone(pair, "NewPairing")
    play_round(pair, "cc")
    everyone(pair, "PairingOver")
    room.closed()
    assert moves("Ann", "source") == ["human", "stand-in"]
    assert paid()["Ann"] == ("10.90", "aborted")
    cli("verify", "s")


def test_silence_times_out_is_flagged_and_ends_in_leaving_but_not_during_a_pause(room, cli):
    design = "quiz = false\nsupergames = 1\nlengths = [4]\n[room]\npatience_s = 1\ntimeouts_to_leave = 2"
    ann, bob = hands = room.serve("dilemma", 2, design).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    bob.sees("ChooseMove")
    room.order("pause")
    ann.reply("ChooseMove", "d")
    time.sleep(1.5)
    assert (bob.paused, ann.show.view) == (True, "AwaitOther")
    room.order("continue")
    for _ in range(3):
        ann.reply("ChooseMove", "d")
    ann.reply("PairingOver")
    room.closed()
    assert moves("Bob", "source") == moves("Ann", "other_source") == ["timeout", "stand-in", "stand-in", "stand-in"]
    assert paid() == {"Ann": ("13.60", "complete"), "Bob": ("10.00", "aborted")}
    cli("verify", "s")


def test_a_station_that_dies_in_the_quiz_does_not_hold_the_room_for_ever(room):
    room.serve("dilemma", 3, SHORT + '[room]\npatience_s = 0.1\nodd = "sit-out"')
    ann, bob, cy = (room.join(seat, name) for seat, name in enumerate(["Ann", "Bob", "Cy"], 1))
    room.order("start")
    cy.leave()
    everyone([ann, bob], "Welcome")
    everyone([ann, bob], "Instructions")
    ann.sees("NewPairing")
    assert room.seat(3)["status"] == "left"


def test_dice_and_leaving_need_the_experimenters_code_or_the_monitor(room, cli):
    design = 'quiz = false\nsupergames = 2\nlengths = [1, 1]\npaid_supergames = 1\nexperimenter_code = "4711"\n'
    ann, bob = hands = room.serve("dilemma", 2, design + '[payment]\ndraws = "dice"').seat_all("Ann", "Bob")
    ann.tell(wire.Leave(code="guess"))
    for round_ in ("cd", "dd"):
        everyone(hands, "NewPairing")
        play_round(hands, round_)
        everyone(hands, "PairingOver")
    ann.reply("RollDice", "1")
    assert (ann.sees("RollDice")["again"], ann.show.attempt) == (False, 1)
    assert (ann.unlocks("1"), ann.unlocks("4711")) == (False, True)
    ann.reply("RollDice", "0")
    bob.sees("RollDice")
    assert "1 digit" in room.order("dice", status=409, seat=2, value="x")
    room.order("dice", seat=2, value="1")
    room.closed()
    assert paid() == {"Ann": ("10.00", "complete"), "Bob": ("10.60", "complete")}
    cli("verify", "s")


def test_a_full_disk_acknowledges_nothing_shows_in_the_monitor_and_passes(room):
    ann, bob = hands = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    with room.disk_full():
        ann.reply("ChooseMove", "c", wait=False)
        bob.reply("ChooseMove", "d", wait=False)
        assert "Cannot save" in until(lambda: room.state()["fault"])
        assert ann.unacknowledged
        assert bob.unacknowledged
    assert ann.sees("ChooseMove")["board"]["history"] == [{"supergame": 1, "own": "c", "other": "d"}]
    assert not room.state()["fault"]


def test_a_second_day_in_a_room_brings_the_first_days_fee_forward(room, cli):
    attend("Ann", "first", study="data/investment", design={"max_practice_games": 1})
    ann = room.serve("investment", 1, "max_practice_games = 1").join(1)
    ann.reply("CheckIn", "ann")
    assert ann.reply("ConfirmId", True)["day"] == 2
    room.order("start")
    ann.sees("Welcome", day=2)
    room.order("end")
    room.closed()
    assert paid() == {"Ann": ("10.00", "aborted")}
    assert rows("first/payments.csv")[0]["status"] == "carried"


def test_both_of_a_pair_can_leave_while_the_others_wait_for_the_next_match(room, cli):
    hands = room.serve("dilemma", 4, "quiz = false\nsupergames = 2\nlengths = [1, 1]").seat_all(*"abcd")
    everyone(hands, "NewPairing")
    staying, leaving = (["abcd".index(s) for s in group] for group in events("s", "met")[-1].data["groups"])
    pair = [hands[n] for n in staying]
    for last in (False, True):
        play_round(pair, "cc")
        everyone(pair, "PairingOver")
        if not last:
            room.order("pause")
            for seat in leaving:
                room.order("remove", seat=seat + 1)
            everyone(pair, "NewPairing")
    room.closed()
    until(lambda: not pair[0].paused)
    assert sorted(paid().values()) == [("10.00", "aborted")] * 2 + [("11.80", "complete")] * 2
    cli("verify", "s")


def test_a_round_counts_for_both_partners_when_the_end_comes_during_a_disk_fault(room):
    hands = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    with room.disk_full():
        for hand in hands:
            hand.reply("ChooseMove", "c", wait=False)
            time.sleep(0.3)
        until(lambda: room.seat(2)["decisions"])
        assert "not yet saved" in room.order("end")
    room.closed()
    assert paid() == dict.fromkeys(["Ann", "Bob"], ("10.90", "aborted"))
    with room.disk_full():
        assert "not yet saved" in room.order("adjust", subject="Ann", value="5", reason="taxi")
    until(lambda: paid()["Ann"][0] == "15.90")


def test_closing_a_killed_room_pays_both_partners_for_a_round_that_was_decided(room, cli):
    hands = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    play_round(hands, "cc")
    room.kill()
    with closing(sqlite3.connect("s/session.db")) as db:
        db.executescript(f"DROP TRIGGER no_delete; DELETE FROM events WHERE id > {events('s', 'stake')[0].id};")
    cli("pay", "s", "--close")
    assert paid() == dict.fromkeys(["Ann", "Bob"], ("10.90", "aborted"))
    cli("verify", "s")


def test_a_check_in_can_be_undone_and_a_closed_lobby_uses_up_no_day(room, cli):
    attend("Ann", "first", study="data/investment", design={"max_practice_games": 1})
    room.serve("investment", 2, "max_practice_games = 1", "--code", "ourlab7").join(1, "Ann")
    bob = room.join(2, "Bbo", code="OURLAB7")
    for typed in ("Bob", "Bob"):
        room.order("undo", seat=2)
        bob.reply("CheckIn", typed)
        bob.reply("ConfirmId", True)
    room.kill()
    cli("pay", "s", "--close")
    assert paid() == dict.fromkeys(["Ann", "Bob"], ("5.00", "sent-home"))
    assert [entry.name for entry in Path("data/investment/register").iterdir()] == ["ann-day1.json"]
    attend("Ann", "second", study="data/investment")
    assert rows("second/payments.csv")[0]["show_up"] == "10.00"


def test_the_monitor_can_advance_somebody_whom_others_wait_for(room):
    ann, bob = hands = room.serve("dilemma", 2, SHORT).seat_all("Ann", "Bob")
    everyone(hands, "NewPairing")
    room.order("advance", seat=2, status=409)
    ann.reply("ChooseMove", "d")
    bob.sees("ChooseMove")
    room.order("advance", seat=2)
    assert ann.sees("ChooseMove")["board"]["program"]
    assert (room.seat(2)["timeouts"], room.seat(2)["progress"]) == (1, "supergame 1, round 1")

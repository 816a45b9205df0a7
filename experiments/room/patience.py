"""No wait is endless: a program answers for whoever keeps people waiting too long, and in the end they have left."""

import asyncio
from collections.abc import Collection

from experiments.room.place import Place
from experiments.session.design import RoomDesign
from experiments.session.runner import Runner

TICK_S = 0.1


async def keep_watch(runner: Runner, places: Collection[Place]) -> None:
    if not isinstance(runner.design, RoomDesign):
        return
    rules, company = runner.design.room, runner.company
    while True:
        await asyncio.sleep(TICK_S)
        # If the whole network is down, nobody is kept waiting by anybody.
        there = {place.booking.subject for place in places if place.booking and place.link} - company.programs
        meetings = {meeting for subject, meeting in company.waiting.items() if subject in there}
        awaited = {subject: meeting.purpose for meeting in meetings for subject in company.missing(meeting)}
        for place in places:
            subject = place.booking.subject if place.booking else ""
            if subject in runner.deadlocked and not place.paused:  # the experimenter has had time to read why
                place.awaited_s += TICK_S
                if place.awaited_s > rules.patience_s:
                    runner.abort(subject, "the script was deadlocked")
            if place.paused or place.asked is None or subject not in awaited or subject in company.programs:
                continue
            if awaited[subject] == "ready":  # nobody may pass the quiz for another, or be hurried through it
                place.awaited_s = 0.0 if place.link else place.awaited_s + TICK_S
                if place.awaited_s > rules.patience_s * rules.timeouts_to_leave:
                    runner.abort(subject, "the station stayed away")
                continue
            place.awaited_s += TICK_S
            limit = place.showing.limit
            if place.awaited_s > max(place.asked.allowed_s(), limit.seconds if limit else 0) + rules.patience_s:
                if place.timeouts + 1 >= rules.timeouts_to_leave:
                    runner.abort(subject, f"silent for {rules.timeouts_to_leave} screens in a row")
                else:
                    place.time_out()

"""The commands that play a session at this PC."""

import logging
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.tasks import find_task
from typelab.cli import arguments, options

log = logging.getLogger("typelab")


def run(
    task: options.TaskName,
    subject: Annotated[str | None, Option(metavar="ID", help="If left out, the subject types it in.")] = None,
    design: options.DesignFile = None,
    study: options.StudyFolder = None,
    out: options.NewSession = None,
    seed: options.TaskSeed = None,
    tracker: options.TrackerKind = None,
    tracker_address: options.TrackerAddress = None,
    windowed: options.Windowed = False,
    no_analysis: options.NoAnalysis = False,
) -> None:
    """Seat one subject at this PC, for their first or next day. Escape pauses."""
    from experiments.drives import warn_if_unsafe
    from experiments.lab import load_lab
    from experiments.session.admission import admit, open_session
    from experiments.session.outputs import check_free
    from experiments.session.players import Stopped
    from experiments.session.record import Record
    from experiments.session.runner import Runner
    from experiments.session.study import Study
    from experiments.session.study_file import expected_ids
    from experiments.session.texts import load_texts
    from experiments.station.window import require_psychopy
    from typelab.cli.wiring import playing
    from typelab.cli.wiring.background import await_analysis
    from typelab.cli.wiring.tracking import Tracking

    tracking = Tracking.given(tracker, tracker_address)
    found = find_task(task)
    lab = load_lab()
    texts = load_texts(found.name, lab.design_of(found.design, design))
    register = Study(study or lab.data / found.name)
    expected_ids(register.folder)  # a slip in the study's file must not wait for the check-in
    if out:
        check_free(out)
    warn_if_unsafe(out or register.folder)
    admit_id = partial(admit, found, register, texts=texts, design_given=design is not None)
    admission = None if subject is None else admit_id(subject)
    require_psychopy()
    if found.about_gaze and tracking.kind is None:
        log.warning("No gaze will be recorded. For that, add --tracker; to be spared this warning, --tracker none.")
    with tracking.window(windowed=windowed) as window:
        try:
            admission = playing.complete(playing.check_in(window, found, texts, admit_id, admission))
        except Stopped:
            print("Nobody checked in.")
            return
        folder = out or register.new_folder(admission.subject, admission.day)
        with open_session(found, register, admission, folder, seed) as journal:
            print(f"Subject {admission.subject}, day {admission.day}. The session is in {folder}", flush=True)
            report = playing.see_through(Runner(found, Record(journal)), window, tracking, not no_analysis)
    await_analysis(report, folder)


def simulate(
    task: options.TaskName,
    subjects: Annotated[int, Option(min=1, max=100_000, metavar="N", help="Number of bots.")],
    seed: options.Seed,
    out: Annotated[Path, Option(metavar="DIR", help="The session's folder.")],
    design: options.DesignFile = None,
    population: Annotated[
        str | None, Option(metavar="BOT=SHARE,...", help="Such as optimal=1,myopic=2; by default the paper's types.")
    ] = None,
    varied: Annotated[
        bool, Option("--varied", help="Let bots differ within a type and lapse, with a few outsiders.")
    ] = False,
    pace: options.Pace = 0,
    no_analysis: options.NoAnalysis = False,
) -> None:
    """Let bots play a session. The same seed gives the same choices and payments."""
    from experiments.lab import load_lab
    from experiments.session.record import Record
    from experiments.session.runner import Runner
    from experiments.session.simulation import new_simulation
    from typelab.cli.wiring import playing
    from typelab.cli.wiring.background import await_analysis, start_analysis

    shares = arguments.shares(population)
    found = find_task(task)
    chosen = load_lab().design_of(found.design, design)
    chosen = chosen.model_copy(update={"varied_bots": True}) if varied else chosen
    with new_simulation(found, chosen, subjects, seed, shares, out, pace) as journal:
        playing.play(Runner(found, Record(journal)), None)
    await_analysis(start_analysis(out, not no_analysis), out)


def resume(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="A session's folder, or a study with one unfinished session.")
    ],
    tracker: options.TrackerKind = None,
    tracker_address: options.TrackerAddress = None,
    windowed: options.Windowed = False,
    no_analysis: options.NoAnalysis = False,
    changed_script: Annotated[
        bool, Option("--changed-script", help="Accept a changed script if it repeats all that has happened.")
    ] = False,
    host: options.Host = None,
    port: Annotated[
        int | None, Option(min=1, max=65535, metavar="P", help="A room's port; by default as before.")
    ] = None,
    certificate: options.Certificate = None,
    key: options.Key = None,
) -> None:
    """Continue an interrupted session at the screen where it stopped."""
    from experiments.drives import warn_if_unsafe
    from experiments.session.journal import Journal
    from experiments.session.outputs import write_outputs
    from experiments.session.record import Record
    from typelab.cli.wiring import playing
    from typelab.cli.wiring.background import await_analysis, start_analysis
    from typelab.cli.wiring.paying import print_payments
    from typelab.cli.wiring.tracking import Tracking
    from typelab.cli.wiring.unfinished import session_to_resume

    tracking, analyse = Tracking.given(tracker, tracker_address), not no_analysis
    with Journal.open(session_to_resume(folder), write=True) as journal:
        folder = journal.folder
        record = Record(journal)
        if not record.closed:
            warn_if_unsafe(folder)
            tracking = playing.as_before(record, tracking)
        runner = None if record.closed else playing.reopened(record, changed_script)
        if runner and journal.events("room"):
            from typelab.cli.wiring import hosting

            hosting.resume(runner, host, port, certificate, key, analyse)
            return
        if runner and not record.header.simulated:
            with tracking.window(windowed=windowed) as window:
                report = playing.see_through(runner, window, tracking, analyse)
        else:
            if runner:
                playing.play(runner, None)
            else:
                print("This session is already closed, so only its files are written again.")
                print_payments(write_outputs(record), folder)
            report = start_analysis(folder, analyse)
    await_analysis(report, folder)

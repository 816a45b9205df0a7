"""The files beside a journal. All are derived from it and can be written again at any time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from devices.draws import commitment
from devices.money import bare
from devices.payment import Payment
from devices.receipts import Heading, drawn_lines, receipts_page, sheet_page, summary
from experiments.errors import InputError
from experiments.files import write_with_copies
from experiments.session.cells import to_csv
from experiments.session.columns import Column
from experiments.session.header import Header
from experiments.session.journal import FILE_NAME, taken_message
from experiments.session.record import Record
from experiments.session.study_file import letterhead_of
from experiments.session.texts import Words, stored_words
from experiments.session.treatments import treatments_in
from experiments.session.views import Farewell

STATEMENTS = "statements.html"


def _columns(*rows: tuple[str, str, str]) -> tuple[Column, ...]:
    return tuple(Column(name=name, type=kind, description=text) for name, kind, text in rows)


PAYMENTS = _columns(
    ("subject", "string", "The subject's id"),
    ("show_up", "number", "Fees for the days attended, including any held from an earlier day"),
    ("earned", "number", "Earnings from decisions, before rounding"),
    ("top_up", "number", "Added to bring fees plus earnings up to the minimum"),
    ("adjustments", "number", "Sum of the experimenter's logged corrections"),
    ("rounding", "number", "Added by rounding up to the coins at hand"),
    ("held", "number", "Kept until the subject's last day"),
    ("total", "number", "To pay now: show_up + earned + top_up + adjustments + rounding - held"),
    ("currency", "string", "ISO 4217 code"),
    ("status", "string", "complete, aborted, sent-home, interrupted (provisional), held, carried or released"),
    ("simulated", "boolean", "1 if the subject is a bot"),
)
SUBJECTS = _columns(
    ("subject", "string", "The subject's id"),
    ("bot", "string", "The rule that a simulated subject truly follows; empty for people"),
    ("earlier_session", "string", "The id of the session of this subject's previous day"),
)
GAZE = _columns(
    ("subject", "string", "The subject's id"),
    ("day", "integer", "The subject's day in the lab, from 1"),
    ("step", "integer", "The screen's place in the subject's day, as in the other tables"),
    ("screen", "string", "The kind of screen"),
    ("area", "string", "The area of interest"),
    ("dwell_s", "number", "Seconds of gaze in the area"),
    ("span_s", "number", "Seconds from the screen's onset, or its return after a pause, to the answer"),
    ("valid", "number", "The share of the span in which the eye was seen"),
    ("lost", "boolean", "1 if the link to the tracker was down for some of the span"),
    ("tracker", "string", "eyelink, mouse or simulated"),
    ("simulated", "boolean", "1 if the session was a simulation"),
)
(EXCLUDED, WITHDRAWN) = _columns(
    ("excluded", "boolean", "1 if the experimenter has excluded the subject from analysis"),
    ("withdrawn", "boolean", "1 if the subject withdrew, and their answers were erased"),
)
(SEAT_KIND,) = _columns(
    ("seat_kind", "string", "Where a person answered, and so whose clock gave rt_s: browser or window"),
)
CODEBOOK = _columns(*((name, "string", "") for name in ("table", "column", "type", "description")))


def check_free(folder: Path) -> None:
    """Refuse a folder in which a new session would overwrite another, or somebody's files."""
    if (folder / FILE_NAME).exists():
        raise InputError(taken_message(folder))
    tables = (f"{name}.csv" for name in ("choices", "quiz", "gaze", "payments", "subjects", "codebook"))
    for name in (*tables, "payment-sheet.html", "receipts.html", "report.html"):
        if (folder / name).exists():
            raise InputError(
                f"{folder} already holds a {name}, which the session would overwrite. Choose another --out."
            )


def table_rows(
    record: Record, payments: Sequence[Payment]
) -> tuple[dict[str, tuple[Column, ...]], dict[str, list[dict[str, Any]]]]:
    """Each table's columns, and its rows."""
    header = record.header
    declared = {"payments": PAYMENTS, **header.tables, "subjects": SUBJECTS}
    if any(payment.loss_forgiven for payment in payments):
        forgiven = {"description": "Added to make good a net loss, or to reach the minimum"}
        declared["payments"] = tuple(c.model_copy(update=forgiven) if c.name == "top_up" else c for c in PAYMENTS)
    rows = record.tables()
    rows["payments"] = [_payment_row(payment, header.simulated) for payment in payments]
    treatments = treatments_in(record.journal)
    rows["subjects"] = [
        {
            "subject": record.amendments.name(b.subject),
            "bot": b.bot,
            "earlier_session": b.earlier.session if b.earlier else None,
            "seat": b.seat,
            "treatment": treatments.get(b.subject),
        }
        for b in header.bookings
    ]
    if any(booking.seat for booking in header.bookings):
        declared["subjects"] += _columns(("seat", "integer", "The seat in the room; empty for an added stand-in"))
    if treatments:
        declared["subjects"] += _columns(("treatment", "string", "The treatment to which the subject was assigned"))
    if gaze := record.gaze():
        declared["gaze"], rows["gaze"] = GAZE, gaze
    amended = record.amendments
    browsed = {
        (amended.name(event.subject), event.day, event.data["how"]["step"])
        for event in record.journal.events("answered", having="browser")
    }
    for name in header.tables if browsed else ():
        if all(column.name != SEAT_KIND.name for column in declared[name]):
            declared[name] += (SEAT_KIND,)
            rows[name] = [
                with_seat_kind(row, (row["subject"], row["day"], row["step"]) in browsed) for row in rows[name]
            ]
    for column, flagged, tables in (
        (EXCLUDED, amended.excluded, [name for name in declared if name != "payments"]),
        (WITHDRAWN, amended.withdrawn, ["subjects"]),
    ):
        names = {amended.name(subject) for subject in flagged}
        for name in tables if names else ():
            declared[name], rows[name] = with_flag(declared[name], rows[name], column, names)
    return declared, rows


def with_seat_kind(row: dict[str, Any], browser: bool = False) -> dict[str, Any]:
    return {SEAT_KIND.name: None if row["source"] != "human" else "browser" if browser else "window"} | row


def with_flag(
    columns: tuple[Column, ...], rows: list[dict[str, Any]], flag: Column, subjects: Collection[str]
) -> tuple[tuple[Column, ...], list[dict[str, Any]]]:
    """A task's own column of the flag's name stays as it is, and the flag becomes subject_NAME."""
    if any(column.name == flag.name and column != flag for column in columns):
        flag = flag.model_copy(update={"name": f"subject_{flag.name}"})
    flagged = [row | {flag.name: row["subject"] in subjects} for row in rows]
    return columns if flag in columns else (*columns, flag), flagged


def table_files(record: Record, payments: Sequence[Payment]) -> dict[str, str]:
    declared, rows = table_rows(record, payments)
    files = {f"{name}.csv": to_csv(columns, rows[name]) for name, columns in declared.items()}
    entries = [
        {"table": name, "column": column.name, "type": column.type, "description": column.description}
        for name, columns in declared.items()
        for column in columns
    ]
    return files | {"codebook.csv": to_csv(CODEBOOK, entries)}


def write_outputs(record: Record, after_pages: Callable[[], None] = lambda: None) -> list[Payment]:
    """Write tables, codebook, payment sheet and receipts, and return the payments."""
    payments, folder = record.payments(), record.journal.folder
    if not folder.is_dir():  # to make it again would leave a second sheet on the disk beneath a drive that is away
        raise InputError(f"Cannot write in {folder}: the folder is gone. Reconnect its drive.")
    remedy = f'Close it, and run: typelab pay "{folder}"'
    for name, text in pages(record, payments):  # first, since people wait for them
        write_with_copies(folder / name, text, remedy)
    after_pages()
    for name, text in table_files(record, payments).items():
        write_with_copies(folder / name, text, remedy)
    return payments


def farewell(payment: Payment, header: Header, words: Words, *, closed: bool) -> Farewell:
    """While others still play, the secret would give their draws away."""
    return Farewell(
        lines=tuple(summary(payment, words, with_draws=True)),
        total=payment.total,
        held=payment.deferred,
        aborted=payment.status == "aborted",
        sent_home=payment.status == "sent-home",
        secret=header.secret if closed and payment.rules.draws == "committed" and payment.drawn else None,
        drawn=tuple(drawn_lines(payment, words)),
    )


def pages(record: Record, payments: Sequence[Payment]) -> Iterator[tuple[str, str]]:
    header = record.header
    language = header.design["language"]
    heading = Heading(
        session=header.session,
        date=header.created.astimezone().date().isoformat(),
        language=language.replace("_", "-"),
        locale=language,
        simulated=header.simulated,
        commitment=commitment(header.secret),
        secret=header.secret if record.closed else None,
        sealed=header.sealed,
        letterhead=letterhead_of(record.study),
    )
    seats = {record.amendments.name(b.subject): b.seat for b in header.bookings if b.seat}
    yield "payment-sheet.html", sheet_page(payments, heading, seats)
    words = stored_words(header.task, header.texts, language, header.payment_rules.currency)
    yield "receipts.html", receipts_page(payments, heading, words)
    if not heading.letterhead.decisions or (record.journal.folder / STATEMENTS).exists():
        yield STATEMENTS, receipts_page(payments, heading, words, signed=False)


def _payment_row(payment: Payment, simulated: bool) -> dict[str, Any]:
    currency = payment.rules.currency
    amounts = {c.name: bare(getattr(payment, c.name), currency) for c in PAYMENTS if c.type == "number"}
    return amounts | {
        "subject": payment.subject,
        "currency": currency,
        "status": payment.status,
        "simulated": simulated,
    }

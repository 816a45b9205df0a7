"""The sheet for an accounts office: what was paid between two dates, as a page and as a workbook."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

from devices.money import bare, smallest_unit
from devices.receipts import templates
from experiments.office.ledger import Entry, totals
from experiments.session.study_file import read_study_file

Cell = str | int | date | Decimal


@dataclass(frozen=True)
class Sheet:
    """Each row's currency stands before its amount, which comes last."""

    title: str
    head: tuple[str, ...]
    rows: list[tuple[Cell, ...]]


@dataclass(frozen=True)
class Accounts:
    labs: str
    period: str
    simulated: bool
    sheets: list[Sheet]


def accounts(found: Sequence[Entry], first: date | None, last: date | None) -> Accounts:
    within = [entry for entry in found if (first or date.min) <= entry.date <= (last or date.max)]
    paid = [entry for entry in within if entry.state == "paid"]
    heads = {study: read_study_file(study).receipts for study in {_study(entry) for entry in found}}
    about = {
        e.header.session: (heads[_study(e)].study or _study(e).name, str(heads[_study(e)].cost_centre or ""))
        for e in within
    }
    by_session: dict[tuple[date, str], list[Entry]] = {}
    for entry in paid:
        by_session.setdefault((entry.date, entry.header.session), []).append(entry)
    centres = {centre: [e for e in paid if about[e.header.session][1] == centre] for _, centre in about.values()}

    def sums(own: Sequence[Entry]) -> list[tuple[Cell, ...]]:
        return [(sum(e.currency == code for e in own), code, total) for code, total in totals(own, "paid").items()]

    def lines(own: Sequence[Entry]) -> list[tuple[Cell, ...]]:
        return [(e.date, e.header.session, e.subject, e.what, e.currency, e.amount) for e in own]

    summed, listed = ("Payments", "Currency", "Amount"), ("Date", "Session", "Subject", "For", "Currency", "Amount")
    sessions = [
        (day, *about[session], session, own[0].folder.resolve().name, *row)
        for (day, session), own in by_session.items()
        for row in sums(own)
    ]
    sheets = [
        Sheet("Totals", summed, sums(paid)),
        Sheet(
            "By cost centre", ("Cost centre", *summed), [(c, *row) for c, own in centres.items() for row in sums(own)]
        ),
        Sheet("By session", ("Date", "Study", "Cost centre", "Session", "Folder", *summed), sessions),
        Sheet("Payments", listed, lines(paid)),
        Sheet("Not yet paid, and in no total", listed, lines([entry for entry in within if entry.state != "paid"])),
    ]
    dates = [entry.date for entry in within or found] or [date.today()]
    return Accounts(
        labs=", ".join(sorted({head.lab for head in heads.values() if head.lab})),
        period=f"{first or min(*dates, last or date.max)} to {last or max(*dates, first or date.min)}",
        simulated=any(entry.header.simulated for entry in within),
        sheets=[s for n, s in enumerate(sheets) if n == 0 or (s.rows and (n != 1 or len(centres) > 1))],
    )


def _study(entry: Entry) -> Path:
    return (entry.folder.resolve() / (entry.header.study or "..")).resolve()


def as_text(row: tuple[Cell, ...]) -> list[str]:
    return [bare(cell, str(row[-2])) if isinstance(cell, Decimal) else str(cell) for cell in row]


def page(sheet: Accounts) -> str:
    return templates().get_template("accounts.html").render(accounts=sheet, as_text=as_text)


def workbook(sheet: Accounts) -> bytes:
    """Dates are dates and amounts are numbers. Text is never taken for a formula."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        title = [f"Payments to subjects, {sheet.period}", sheet.labs, "Simulated: nobody was paid" * sheet.simulated]
        for part in sheet.sheets:
            tab = book.add_worksheet(part.title.partition(",")[0])
            tab.write_string(0, 0, " · ".join(filter(None, title)), bold)
            tab.freeze_panes(3, 0)
            for column, heading in enumerate(part.head):
                tab.write_string(2, column, heading, bold)
                tab.set_column(column, column, 3 + max(len(str(row[column])) for row in (part.head, *part.rows)))
            for line, row in enumerate(part.rows, 3):
                for column, cell in enumerate(row):
                    if isinstance(cell, str):
                        tab.write_string(line, column, cell)
                    elif isinstance(cell, date):
                        tab.write_datetime(line, column, cell, day)
                    else:
                        digits = f"{0 * smallest_unit(str(row[-2])):f}" if isinstance(cell, Decimal) else "0"
                        tab.write_number(line, column, float(cell), book.add_format({"num_format": f"#,##{digits}"}))
    return content.getvalue()

"""What a pool's subjects were paid, by treatment."""

from collections import defaultdict
from decimal import Decimal

import pandas as pd
from babel.numbers import get_currency_precision

from analysis.core.display.blocks import Block, Columns, Section, Text, grid
from analysis.core.pool import Pool
from analysis.tasks.own.rows import treatment_of_subjects

_MEANS = {"show_up": "Mean fee", "earned": "Mean earnings", "total": "Mean total"}
_STATUSES = {"aborted": "ended early", "interrupted": "are provisional", "held": "are held for a later day"}


def payment_section(pool: Pool) -> Section:
    treatments = treatment_of_subjects(pool)
    sums: dict[tuple[str, str, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(_MEANS, Decimal(0)))
    statuses, gone = [], {*pool.excluded, *pool.withdrawn}
    for session in pool.sessions:
        for payment in session.payments:
            subject = pool.labels[session.header.session, payment.subject]
            if subject not in gone and payment.status != "carried":  # the later day has it all
                group = "sent home" if payment.status == "sent-home" else treatments.get(subject, "")
                group = "played" if group == "unnamed" else group
                for name in _MEANS:
                    sums[payment.rules.currency, group, subject][name] += getattr(payment, name)
                statuses.append(payment.status)
    people = pd.DataFrame([{"currency": key[0], "group": key[1]} | own for key, own in sums.items()])
    blocks: list[Block] = [_by_group(str(name), own) for name, own in people.groupby("currency")] if sums else []
    notes = [f"{statuses.count(key)} of the payments {text}." for key, text in _STATUSES.items() if key in statuses]
    notes += ["Subjects who were excluded or withdrew are left out. `typelab accounts` has everybody."] * bool(gone)
    notes += ["They are for all the tasks of a session together."] * (not all(s.alone for s in pool.sessions))
    return Section("Payments", [*blocks, *(Text(note, "aside") for note in notes)])


def _by_group(currency: str, people: pd.DataFrame) -> Block:
    groups = [*people.groupby("group"), *[("together", people)] * (people["group"].nunique() > 1)]
    lines = [
        {"group": group, "subjects": len(own), "together": own is people}
        | {name: float(sum(own[name]) / len(own)) for name in _MEANS}
        | {"lowest": float(min(own["total"])), "highest": float(max(own["total"])), "sum": float(sum(own["total"]))}
        for group, own in groups
    ]
    headings = _MEANS | {"lowest": "Lowest", "highest": "Highest", "sum": "Paid in all"}
    columns: Columns = {"group": ("Treatment", "")} if len(lines) > 1 else {}
    columns |= {"subjects": ("Subjects", ",.0f")}
    columns |= {name: (heading, f",.{get_currency_precision(currency)}f") for name, heading in headings.items()}
    caption = f"Payments in {currency}. A total includes any top-up, correction and rounding."
    return grid(caption, pd.DataFrame(lines), columns, mark="together")

"""For each of our parsers: a small valid input, the call that reads it, and the error that it may raise."""

import io
import json
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyreadstat
from table_forms import FORMS, write_questionnaire

from devices.gaze import markers
from devices.gaze.asc import parse_asc
from devices.gaze.errors import GazeError
from devices.gaze.samples import Area, Gaze
from devices.gaze.trials import Trials
from experiments.errors import InputError
from experiments.files import decoded
from experiments.room import wire
from experiments.session.views import Page
from experiments.tables import conditions, overlap, shaping
from experiments.tables.reading import read_table

CSV = 'subject,round,payoff_1,choice,note\n007,1,3000.5,1,"a, ""b"""\n007,2,-12,2,\nZoé,1,1e3,1,\'=x\nZoé,2,NA,2,ok\n'
ZTREE = """\
s\t1\tglobals\tPeriod\tNumPeriods\t
s\t1\tglobals\t1\t2\t
s\t1\tsubjects\tPeriod\tSubject\tProfit\tprofit\tchoice\t
s\t1\tsubjects\t1\t1\t2,5\t-\t1\t
s\t1\tsubjects\t1\t2\t3\t"x"\t2\t
s\t2\tsubjects\tPeriod\tSubject\tround\t
s\t2\tsubjects\t2\t1\t4\t
"""
OTREE = """\
participant.code,participant.visited,participant._is_bot,player.choice,group.id_in_subsession,\
subsession.round_number,session.code
ab,1,0,1,1,1,s
cd,0,0,,1,1,s
ab,1,0,2,1,2,s
"""
OTREE_WIDE = """\
participant.code,participant.visited,session.code,game.1.player.choice,game.1.subsession.round_number,\
game.2.player.choice,game.2.subsession.round_number,survey.1.player.payoff
ab,1,s,1,1,2,2,0
cd,1,s,2,1,,,0
"""
ASC = f"""\
** DATE: simulated
MSG\t990 TRIALID 1
START\t1000 \tLEFT\tRIGHT\tSAMPLES\tEVENTS
SAMPLES\tGAZE\tLEFT\tRIGHT\tRATE\t 500.00
1000\t50.0\t50.0\t900.0\t52.0\t50.0\t900.0\t...
MSG\t1003 3 {markers.ONSET} Choice
MSG\t1003 3 !V IAREA RECTANGLE 1 0 0 100 100 left
1002\t.\t.\t0.0\t52.0\t50.0\t900.0\t...
EFIX L 1000 1002 4 50.0 50.0 900
1004\t150.0\t50.0\t900.0\t152.0\t50.0\t900.0\t...
MSG\t1006 {markers.RESPONSE} Choice
END\t1006 \tSAMPLES\tEVENTS
MSG\t1010 !V TRIAL_VAR subject Zo%C3%AB
MSG\t1011 TRIAL_RESULT 0
"""
OTHER_ASC = re.sub(r".*Choice\n", "", ASC).replace("TRIALID", "start_trial").replace("TRIAL_RESULT", "stop_trial") + (
    "MSG\t1012 !V IAREA ELLIPSE 2 0 0 99 99 left\nMSG\t1012 !V IAREA FREEHAND 3 0,0 200,0 0,200 tip\n"
    "MSG\t1012 !V IAREA 12 8 RECTANGLE 4 0 0 99 99 dot\nMSG\t1012 !V IAREA FILE aoi/1.ias\nMSG\t1012 var a b\n"
)


class Target(NamedTuple):
    samples: list[bytes]
    read: Callable[[bytes, Path], object]  # the path is a scratch file's, without a suffix
    errors: tuple[type[Exception], ...]


@cache
def targets() -> dict[str, Target]:
    frame = pd.read_csv(io.StringIO(CSV), dtype={"subject": str}).fillna({"note": ""})
    german = "sep=;\nStudy 1\n" + frame.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
    book = io.BytesIO()
    frame.to_excel(book, engine="xlsxwriter", index=False)
    labelled = frame.assign(subject=frame["subject"].astype("category"))
    statas = [io.BytesIO(), io.BytesIO()]
    for out, version in zip(statas, (114, 118), strict=True):
        labelled.to_stata(out, write_index=False, version=version, time_stamp=datetime(2020, 1, 1))  # type: ignore[arg-type]
    study = pd.DataFrame({"subject": [*"aabb"], "trial": [1, 2] * 2, "p": [0.5, None, 2, 3], "arm": ['x, "y"', *"Lln"]})

    def written(*names: str) -> list[bytes]:
        with tempfile.TemporaryDirectory() as folder:
            for name in names:
                FORMS.get(name, write_questionnaire)(study, Path(folder) / name)
            return [(Path(folder) / name).read_bytes() for name in names]

    tables = {
        "programs": written("r-spaces.txt", "r-tabs.tsv", "psychopy.csv", "eprime.txt", "qualtrics.csv", "jspsych.csv"),
        "json": written("jspsych.json", "lines.json"),
        "sbj": written("questionnaire"),
        "sav": [_spss(study, compress=compress) for compress in (False, True)],
        "csv": [CSV.encode(), german.encode("cp1252"), CSV.replace(",", "\t").encode("utf-16")],
        "ztree": [ZTREE.encode(), *written("ztree.xls", "ztree.csv")],
        "otree": [OTREE.encode(), OTREE_WIDE.encode()],
        "xlsx": [book.getvalue(), *written("ztree.xlsx", "otree-wide.xlsx")],
        "dta": [out.getvalue() for out in statas],
        "parquet": [frame.to_parquet(compression=None)],
    }
    return {
        **{name: Target(samples, partial(_table, name), (InputError,)) for name, samples in tables.items()},
        "asc": Target(
            [ASC.encode(), re.sub(r".*Choice\n", "", ASC).encode(), OTHER_ASC.encode()], _asc, (InputError, GazeError)
        ),
        "to-server": Target(_dumps(_from_stations()), _to_server, (wire.Malformed,)),
        "to-station": Target(_dumps(_from_server()), lambda raw, _: wire.from_server(raw), (wire.Malformed,)),
    }


def _spss(study: pd.DataFrame, compress: bool) -> bytes:
    """With labels and declared missing values, and without the time at which it was written."""
    declared = {"variable_value_labels": {"trial": {1: "2", 2: "last"}}, "missing_ranges": {"p": [3], "arm": ["n"]}}
    with tempfile.TemporaryDirectory() as folder:
        pyreadstat.write_sav(study, path := Path(folder) / "a.sav", compress=compress, **declared)
        return re.sub(rb"\d\d \w{3} \d{4}:\d\d:\d\d", b"05 Jan 2609:30:00", path.read_bytes())


def _table(suffix: str, raw: bytes, scratch: Path) -> None:
    """And then all that a model may ask of its columns."""
    path = scratch.with_suffix(f".{suffix}")
    path.write_bytes(raw)
    table = read_table(path)
    table.typed()
    with suppress(InputError):
        table.order({"subject": table.subjects()[1]})
    for name in table.names()[:5]:
        for ask in (table.integers, table.flags, table.respelt):
            with suppress(InputError):
                ask(name)
    with suppress(InputError):
        conditions.chosen(table, [f"{table.names()[-1]}!=0,5"])
    with suppress(InputError):
        overlap.without_overlap(shaping.with_columns(shaping.stacked([table, table]), {}), [table, table])


def _asc(raw: bytes, scratch: Path) -> None:
    trials = Trials(parse_asc(decoded(raw, scratch)[0], scratch), scratch.parent)
    list(trials.dwell_times({"all": Area(0, 0, 1280, 720)}))
    assert all(trials.warnings)


def _to_server(raw: bytes, scratch: Path) -> None:
    """Whatever is let in must fit into the journal."""
    wire.mismatch(raw)
    json.dumps(wire.from_station(raw).model_dump(mode="json"), allow_nan=False, ensure_ascii=False).encode()


def _from_stations() -> list[wire.Message]:
    areas = {"left": Area(0, 0, 9, 9)}
    gaze = Gaze(
        tracker="mouse", span_s=1, valid=1, dwell_s={"left": 1}, fixated=None, lost=False, areas=areas, samples=""
    )
    return [
        wire.Hello(seat=1, code="ABCDEF", station="0" * 16, version="1"),
        wire.Answer(step="a|1|2", answer={"rate": 0.5, "list": [1, "x"]}, ago_s=1, rt_s=1, dropped_frames=0, gaze=gaze),
        wire.Note(what="paused"),
        wire.Leave(code="1234"),
    ]


def _from_server() -> list[wire.Message]:
    names = dict.fromkeys(("task", "script", "subject", "locale", "currency"), "x")
    pages = [Page(title="a", body="b")]
    brief = {"session": "lab-1", "words": {"a": "b"}, "pages": pages, "font": None, "has_code": False}
    return [
        wire.Brief.model_validate(brief | names),
        wire.Show.of(wire.Waiting(reason="start")),
        wire.Refused(reason="no", final=True),
    ]


def _dumps(messages: list[wire.Message]) -> list[bytes]:
    return [message.model_dump_json().encode() for message in messages]

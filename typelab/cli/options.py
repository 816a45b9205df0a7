"""Arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.tasks import TASKS

TaskName = Annotated[
    str,
    Argument(
        metavar="TASK", help=f"One of {', '.join(TASKS)} or your own; or several, as in consent+urns+questionnaire."
    ),
]
Session = Annotated[Path, Argument(metavar="DIR", help="A session's folder.")]
Sessions = Annotated[list[Path], Argument(metavar="DIR...", help="Sessions, or studies that hold them.")]
DesignFile = Annotated[Path | None, Option(metavar="FILE", help="TOML file that overrides the paper's design.")]
Windowed = Annotated[bool, Option("--windowed", help="Use a 1280x720 window instead of the full screen.")]
NoAnalysis = Annotated[bool, Option("--no-analysis", help="Write tables and payments, but no report.")]
NoVerdict = Annotated[bool, Option("--no-verdict", help="Give only the paper's own answer, without the verdict.")]
Seed = Annotated[int, Option(min=0, metavar="N", help="Seed of the random numbers.")]
IncludeSimulated = Annotated[bool, Option("--include-simulated", help="Pool simulated subjects with people.")]
StudyFolder = Annotated[Path | None, Option(metavar="DIR", help="The study's folder; by default data/TASK.")]
NewSession = Annotated[
    Path | None, Option(metavar="DIR", help="The session's folder; by default a new one in the study.")
]
TaskSeed = Annotated[
    int | None, Option(min=0, metavar="N", help="Fixes the task's draws, never people's payment draws.")
]
Pace = Annotated[float, Option(min=0, max=3600, metavar="SECONDS", help="A bot's pause before each answer.")]
Host = Annotated[str | None, Option(metavar="H", help="The room's address on this PC; by default loopback.")]
Certificate = Annotated[Path | None, Option(metavar="FILE", help="Serve the room over TLS with this PEM certificate.")]
Key = Annotated[Path | None, Option(metavar="FILE", help="The certificate's private key.")]
Save = Annotated[Path | None, Option(metavar="DIR", help="Write tables (LaTeX, CSV), figures (PDF, SVG) and draws.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="An Excel sheet, a z-Tree table or an oTree app.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1251, for a text file that is not Unicode.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark, where the file leaves it open.")]
TrackerKind = Annotated[str | None, Option(metavar="none|mouse|eyelink", help="What measures gaze.")]
TrackerAddress = Annotated[str | None, Option(metavar="IP", help="The EyeLink Host PC's address. It has no default.")]

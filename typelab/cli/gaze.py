"""The commands for an EyeLink's own files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from typelab.cli import arguments
from typelab.cli.options import Session


def transfer(folder: Session, tracker_address: Annotated[str, Option(metavar="IP", help="The Host PC's.")]) -> None:
    """Fetch a session's recordings from the EyeLink, if that failed at its end."""
    from typelab.cli.wiring.tracking import fetch_all

    fetch_all(folder, tracker_address)


def gaze(
    paths: Annotated[list[Path], Argument(metavar="PATH...", help="EDF or ASC files, or folders that hold them.")],
    out: Annotated[Path | None, Option(metavar="FILE", help="Write each trial's dwell times as CSV.")] = None,
    area: Annotated[
        list[str] | None, Option(metavar="NAME=LEFT,TOP,RIGHT,BOTTOM", help="An area beside those in the files.")
    ] = None,
    trial_start: Annotated[
        str | None, Option(metavar="TEXT", help="The message that starts a trial; by default TRIALID or start_trial.")
    ] = None,
    trial_end: Annotated[
        str | None, Option(metavar="TEXT", help="The one that ends it; by default TRIAL_RESULT or stop_trial.")
    ] = None,
) -> None:
    """Read an EyeLink's own files, and recompute dwell times from them."""
    from devices.gaze.samples import Area
    from typelab.cli.wiring.recordings import recompute

    areas = {name: Area(*sides) for name, sides in arguments.rectangles(area or []).items()}
    recompute(paths, areas, out, trial_start, trial_end)

"""Tries the Windows folder under Wine, through typelab.bat, with no network. It prints each check as it passes.

python3 run.py bundle --out FOLDER
sudo benchmarks/install_wine.sh
sudo .venv/bin/python benchmarks/wine.py FOLDER [--only CHECK ...] [--pictures DIR]

It also needs what `run.py test` installs. Wine is not Windows: docs/guide/windows.md says what stays untried.
"""

import argparse
import csv
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib.resources import files
from pathlib import Path

from measure import PEERS, TYPELAB
from wine_pc import Pc, Program, isolate

from experiments.station.display import Viewport
from experiments.tasks import TASKS
from experiments.tasks.urns.screens import CHOICES

# What every Windows 10 has. Wine has more, such as a C++ runtime, and so would hide that the folder lacks it.
OF_WINDOWS = """
    advapi32 avrt bcrypt bcryptprimitives cabinet comctl32 comdlg32 credui crypt32 dbghelp dinput8 gdi32 imm32
    iphlpapi kernel32 ktmw32 loadperf lz32 mpr msi msimg32 msvcrt mswsock ncrypt netapi32 ntdll ntdsapi odbc32 ole32
    oleacc oleaut32 opengl32 pdh powrprof propsys psapi rasapi32 rpcrt4 secur32 setupapi sfc shell32 shlwapi urlmon
    user32 userenv uxtheme version webservices winhttp wininet winmm winspool ws2_32 wsock32 wtsapi32
"""
# Numba's and pylink's parts that typelab never loads, and the reader of EDF files, on which the manual has a note.
EXCUSED = ("tbbpool", "pylink_cg", "eyelink_core_graphics", "edfapi", "zlibwapi")
DESIGN = 'experiment = "choice"\npractice_rounds = 0\nquiz = false\n[choice]\nrounds = 2\n'
URNS = ("urns", "--design", "design.toml", "--no-analysis")
Check = Callable[[Pc, Path], str]


def rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as opened:
        return list(csv.DictReader(opened))


def libraries(pc: Pc, _: Path) -> str:
    """Every module of typelab loads, and every DLL that the folder asks for is in it or is part of Windows."""
    program = """if True:
        import importlib, pkgutil, typelab
        for name in ("typelab", "analysis", "experiments", "devices"):
            for found in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
                if not found.name.endswith(("__main__", "painter", "_process")):
                    importlib.import_module(found.name)
    """
    (pc.lab / "modules.py").write_text(program)
    pc.python("modules.py").finish()
    binaries = [file for file in pc.stick.rglob("*") if file.suffix.lower() in (".dll", ".pyd", ".exe")]
    there = {file.stem.lower() for file in binaries} | set(OF_WINDOWS.split())
    lacking = {}
    for file in binaries:
        listed = subprocess.run(["objdump", "-p", file], capture_output=True, text=True, errors="replace").stdout
        for name in {Path(name).stem.lower() for name in re.findall(r"DLL Name: (\S+)", listed)} - there:
            if not name.startswith("api-ms-win-") and not file.name.startswith(EXCUSED):
                lacking[name] = file.name
    assert not lacking, lacking
    return f"{len(binaries)} binaries"


def demo(pc: Pc, _: Path) -> str:
    assert "Let bots play" in pc.at_the_prompt("typelab demo --help").finish()
    said = pc.typelab("demo", "--out", "the demö").finish()
    for task in TASKS:
        assert (pc.lab / "the demö" / task / "report.html").stat().st_size > 10_000, said
        pc.typelab("verify", rf"the demö\{task}").finish()
    return f"{len(TASKS)} reports, and each session verifies"


def tables(pc: Pc, _: Path) -> str:
    """A seed gives what it gives on Linux, and each library that writes or reads a table is whole."""
    simulate = ["simulate", "urns", "--subjects", "6", "--seed", "3", "--no-analysis", "--out"]
    pc.typelab(*simulate, "here").finish()
    subprocess.run([*TYPELAB, *simulate, pc.lab / "linux"], check=True, capture_output=True)
    for name in ("choices.csv", "payments.csv"):
        assert (pc.lab / "here" / name).read_bytes() == (pc.lab / "linux" / name).read_bytes(), name
    pc.typelab("verify", "linux").finish()
    for form in ("xlsx", "dta", "parquet"):
        pc.typelab("export", "here", "--format", form, "--out", form).finish()
        pc.typelab("read", str(min((pc.lab / form).glob(f"*.{form}")).relative_to(pc.lab))).finish()
    assert "no task" in pc.typelab("design", "absent").finish(status=2)
    return "the same as on Linux"


def examples(pc: Pc, _: Path) -> str:
    from typelab.cli.wiring.starters import examples

    for name in examples():
        pc.typelab("new", own := f"my_{name.replace('-', '_')}", "--example", name).finish()
        pc.typelab("check", own).finish()
    return ", ".join(examples())


def eyelink(pc: Pc, _: Path) -> str:
    """No connection is opened."""
    shutil.copy(min(Path(str(files("eyelinkio"))).glob("tests/data/*.edf")), pc.lab / "real.edf")
    pc.typelab("gaze", "real.edf").finish()
    if not (pc.stick / "Lib" / "site-packages" / "pylink").exists():
        return "an EDF file is read; the folder was built without --eyelink"
    program = "from devices.gaze import calibration, link\nlink.load_pylink()\ncalibration.load_graphics()"
    (pc.lab / "tracker.py").write_text(program)
    pc.python("tracker.py").finish()
    return "an EDF file is read, and SR Research's libraries load"


def window(pc: Pc, pictures: Path) -> str:
    assert "0 problem(s)" in pc.typelab("doctor").finish()
    run = pc.typelab("--verbose", "run", *URNS, "--subject", "S1", "--out", "window")
    for screen, keys in _screens(run):
        if keys == ["Left"]:  # this choice by mouse
            pc.screenshot().save(pictures / "window.png")
            assert len(pc.screenshot().getcolors(2**24) or ()) > 50, "The window is blank."
            pc.hand("mousemove", *map(round, Viewport(1280, 720).to_pixels(*CHOICES["A"].centre)), "click", 1)
        else:
            pc.hand("key", "--delay", 100, *(["Escape"] if screen == "FarewellScreen" else keys))
    run.finish()
    return _paid(pc, "window")


def browser(pc: Pc, pictures: Path) -> str:
    """The server is under Wine, and Chromium on Linux."""
    from selenium import webdriver
    from selenium.webdriver.support.wait import WebDriverWait

    room = ["--seats", "1", "--auto", "--port", "0", "--out", "room"]
    server = pc.typelab("--verbose", "serve", *URNS, *room)
    link = server.line("Browsers:").replace("seat=K", "seat=1")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or ""
    for flag in ("headless", "no-sandbox", "no-proxy-server", "disable-dev-shm-usage", "window-size=1280,860"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as page:
        page.get(link)
        seen: set[object] = {False, None}

        def new_screen(_: object) -> bool:
            now = page.execute_script("return stage.ariaBusy == 'false' && stage.dataset.epoch")
            fresh = now not in seen
            seen.add(now)
            return fresh

        for screen, keys in _screens(server):
            WebDriverWait(page, 120).until(new_screen)
            if keys == ["Left"]:
                page.save_screenshot(str(pictures / "browser.png"))
            time.sleep(0.6)  # a screen takes no key in its first moments
            for key in keys if screen != "FarewellScreen" else ():
                page.switch_to.active_element.send_keys(getattr(webdriver.Keys, key.upper(), key))
        server.finish()
    return _paid(pc, "room")


def _screens(program: Program) -> Iterator[tuple[str, list[str]]]:
    """Each screen of DESIGN as it appears, with the keys that answer it."""
    choices = iter(["Right", "Left"])
    special = {"CheckInScreen": ["S", "2", "Return"], "Reader": [*["Right"] * 5, "Return"]}
    screen = ""
    while screen != "FarewellScreen":
        screen = program.line("showing ")
        if screen != "WaitingScreen":
            yield screen, [next(choices)] if screen == "ChoiceScreen" else special.get(screen, ["Return"])


def _paid(pc: Pc, session: str) -> str:
    assert [row["choice"] for row in rows(pc.lab / session / "choices.csv")] == ["B", "A"]
    (payment,) = rows(pc.lab / session / "payments.csv")
    assert payment["status"] == "complete", payment
    pc.typelab("verify", session).finish()
    return f"urns was played and paid {payment['total']}"


def size(pc: Pc, _: Path) -> str:
    """Last, because compiled estimators are kept in the folder."""
    held = [file for file in pc.stick.rglob("*") if file.is_file()]
    megabytes = sum(file.stat().st_size for file in held) / 1e6
    assert megabytes <= 800, megabytes
    longest = max(len(str(file.relative_to(pc.stick))) for file in held)
    return f"{megabytes:.0f} MB in {len(held)} files, whose longest path has {longest} characters"


CHECKS: dict[str, Check] = {c.__name__: c for c in (libraries, tables, window, browser, eyelink, examples, demo, size)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--wine", type=Path, default=PEERS / "wine")
    parser.add_argument("--only", nargs="+", choices=CHECKS, default=list(CHECKS))
    parser.add_argument("--pictures", type=Path, help="keep the screenshots in this folder")
    given = parser.parse_args()
    if not (given.folder / "typelab.bat").exists():
        parser.error(f"{given.folder} has no typelab.bat. Build it with: python3 run.py bundle --out {given.folder}")
    if os.geteuid() or not (given.wine / "usr" / "lib" / "wine").is_dir():
        parser.error("Run this as root, after benchmarks/install_wine.sh.")
    isolate()
    with tempfile.TemporaryDirectory() as scratch:
        pictures = given.pictures or Path(scratch)
        pictures.mkdir(parents=True, exist_ok=True)
        with closing(Pc(given.wine.resolve(), given.folder.resolve(), Path(scratch))) as pc:
            (pc.lab / "design.toml").write_text(DESIGN)
            for name in given.only:
                began = time.perf_counter()
                found = CHECKS[name](pc, pictures)
                print(f"ok  {name:10}{time.perf_counter() - began:5.0f} s  {found}", flush=True)


if __name__ == "__main__":
    main()

"""Builds a folder that runs typelab on 64-bit Windows with no installation. `python3 run.py bundle` starts this.

It works on any system, and needs only the standard library: its two tools go into a temporary environment.
py-rattler takes Python and Microsoft's runtimes from conda-forge, and uv takes the wheels that Windows would choose.
"""

import argparse
import asyncio
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from run import PIP, PYTHON_IN_VENV, ROOT, WINDOWS, create_venv

VERSION = "3.11"  # the only one with which PsychoPy installs on Windows
MOST_MB = 800

# PsychoPy asks for these, for its dialogs, films, editor and ioHub. What only they need stays out with them.
UNUSED = """
    astunparse beautifulsoup4 esprima ffpyplayer gevent imageio imageio-ffmpeg jedi meshpy moviepy msgpack
    msgpack-numpy pyparallel pyqt6 pywinhook pyzmq questplus sounddevice tables ujson xmlschema zope.event
    zope.interface
"""
UNDECLARED = ("six", "json_tricks")  # PsychoPy imports them, and counts on those above to bring them
UNUSED_OF_PYTHON = "test idlelib tkinter turtledemo turtle.py _tkinter.pyd _test*.pyd __pycache__"
UNUSED_OF_WHEELS = """
    bin .lock */direct_url.json psychopy/demos psychopy/psychojs.zip pyarrow/include adodbapi isapi pythonwin
    win32comext
"""
OURS = ("typelab", "analysis", "experiments", "devices", "instructions")

LAUNCHERS = {
    "README.txt": """\
This folder runs typelab on 64-bit Windows 10 or later. It needs no installation, administrator or network.

Double-click prompt.bat. In the window that opens, try:

    typelab doctor
    typelab demo
    typelab --help

That window starts in typelab-lab, in your user folder, and your sessions are saved there. Keep them on the PC's own
disk, and do not pull out a USB stick while typelab runs from it.

typelab is free software under the GPL, version 3 or later. The licences are in the folder licences, and in each
library's own folder under Lib\\site-packages.
""",
    "prompt.bat": """\
@echo off
set "PATH=%~dp0;%PATH%"
if not exist "%USERPROFILE%\\typelab-lab" mkdir "%USERPROFILE%\\typelab-lab"
cd /d "%USERPROFILE%\\typelab-lab"
echo Type a command here, such as: typelab --help
cmd /k
""",
    # Last, so that a folder which has this file is whole.
    "typelab.bat": """\
@echo off
setlocal
rem Another Python's settings must not reach this one, or the processes that it starts.
set "PYTHONHOME="
set "PYTHONPATH="
set "PYTHONNOUSERSITE=1"
"%~dp0python.exe" -I -m typelab %*
exit /b %errorlevel%
""",
}


class BundleError(Exception):
    pass


def call(failure: str, *command: str | Path) -> None:
    if subprocess.call([str(part) for part in command], cwd=ROOT):
        raise BundleError(f"{failure} The reason is above.")


def fetch_python(work: str) -> None:
    """Runs in the tools' environment."""
    import rattler

    async def fetch() -> None:
        wanted = [f"python {VERSION}.* *_cpython", "ucrt", "vc14_runtime"]
        gateway = rattler.Gateway(cache_dir=Path(work, "channel"))
        records = await rattler.solve(["conda-forge"], wanted, gateway, platforms=["win-64", "noarch"])
        windows, cache = rattler.Subdir("win-64"), Path(work, "packages")
        await rattler.install(
            records, Path(work, "python"), cache, platform=windows, execute_link_scripts=False, show_progress=False
        )

    try:
        asyncio.run(fetch())
    except Exception as error:  # rattler's errors share no other class
        sys.exit(str(error))


def lay_out_python(work: Path, folder: Path) -> None:
    """Conda keeps some DLLs where only its own PATH leads. Windows always looks beside python.exe."""
    python = work / "python"
    for name in ("Lib", "DLLs"):
        shutil.copytree(python / name, folder / name, ignore=shutil.ignore_patterns(*UNUSED_OF_PYTHON.split()))
    for file in [*python.glob("Library/bin/*.dll"), *python.glob("*.dll"), python / "python.exe"]:
        if not file.name.startswith(("tcl", "tk", "vcamp")):
            shutil.copyfile(file, folder / file.name)
    for licences in work.glob("packages/*/info/licenses"):
        shutil.copytree(licences, folder / "licences" / licences.parent.parent.name)
    (folder / "licences").mkdir(exist_ok=True)
    shutil.copyfile(ROOT / "LICENSE", folder / "licences" / "typelab.txt")


def install_wheels(tools: Path, work: Path, target: Path, *, eyelink: bool) -> None:
    """Not with `pip --platform`, which would choose dependencies for the system that it runs on."""
    uv: list[str | Path] = [tools, "-m", "uv", "--quiet", "--system-certs", "--cache-dir", work / "cache"]
    call("typelab's wheel could not be built.", *uv, "build", "--wheel", "--python", tools, "--out-dir", work / "wheel")
    (wheel,) = work.glob("wheel/*.whl")
    (work / "unused.txt").write_text("\n".join(UNUSED.split()), "ascii")
    call(
        "The libraries could not be fetched from PyPI.",
        *(*uv, "pip", "install", "--python", tools, "--target", target, "--link-mode", "copy"),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", VERSION, "--only-binary", ":all:"),
        *("--constraints", "constraints.txt", "--excludes", (work / "unused.txt").as_uri()),
        f"typelab{'[eyelink]' * eyelink} @ {wheel.as_uri()}",
        *UNDECLARED,
    )


def prune(packages: Path) -> None:
    """Libraries' own tests, and what serves only to compile against them."""
    unused = [path for pattern in UNUSED_OF_WHEELS.split() for path in packages.glob(pattern)]
    for pattern in ("tests", "*.lib", "*.pdb", "*.chm", "*.pyx", "*.pxd"):
        unused += [path for path in packages.rglob(pattern) if path.relative_to(packages).parts[0] not in OURS]
    for path in unused:
        remove(path)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def compile_sources(folder: Path) -> None:
    """Or else the first start would, slowly, on the stick. By hash, because copying changes the files' times."""
    if not WINDOWS and not sys.version.startswith(f"{VERSION}."):
        print(f"Without Python {VERSION} here the libraries cannot be compiled, so the first start will be slower.")
        return
    python = folder / "python.exe" if WINDOWS else sys.executable
    flags = ["-qq", "-f", "-j", "0", "--invalidation-mode", "checked-hash", "-s", str(folder), str(folder / "Lib")]
    # The status is ignored: some libraries hold files that are not meant to compile.
    subprocess.call([str(python), "-I", "-W", "ignore", "-m", "compileall", *flags], stderr=subprocess.DEVNULL)


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def assemble(work: Path, *, eyelink: bool) -> Path:
    folder, tools = work / "typelab", work / "tools" / PYTHON_IN_VENV
    print("1 of 4: fetching the tools ...", flush=True)
    create_venv([sys.executable], work / "tools")
    call("pip could not install the tools.", tools, *PIP, "-c", "constraints.txt", "uv", "py-rattler")
    print(f"2 of 4: fetching Python {VERSION} for Windows from conda-forge ...", flush=True)
    fetch = f"import sys; sys.path.insert(0, ''); import bundle; bundle.fetch_python({str(work)!r})"
    call("Python could not be fetched from conda-forge.", tools, "-c", fetch)
    lay_out_python(work, folder)
    print("3 of 4: fetching the libraries ...", flush=True)
    install_wheels(tools, work, folder / "Lib" / "site-packages", eyelink=eyelink)
    prune(folder / "Lib" / "site-packages")
    print("4 of 4: compiling and copying ...", flush=True)
    compile_sources(folder)
    return folder


def check_out(out: Path) -> None:
    """Before anything is fetched."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise BundleError(f"{out} exists, and may hold data. Name a new or empty folder.")
    nearest = next((place for place in (out, *out.parents) if place.exists()), None)
    if nearest is None or not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise BundleError(f"{out} cannot be written. Name a folder in a place where you can make files.")
    if (free := shutil.disk_usage(nearest).free / 1e6) < MOST_MB:
        raise BundleError(f"The folder needs up to {MOST_MB} MB, and only {free:.0f} MB are free at {nearest}.")


def deliver(folder: Path, out: Path) -> None:
    """All or nothing. Only contents are copied, since a stick's file system may refuse permissions and times."""
    check_out(out)
    out.mkdir(parents=True, exist_ok=True)
    try:
        for path in sorted(folder.rglob("*")):
            if path.is_dir():
                (out / path.relative_to(folder)).mkdir()
            else:
                shutil.copyfile(path, out / path.relative_to(folder))
        for name, text in LAUNCHERS.items():
            (out / name).write_text(text, "ascii", newline="\r\n")
    except BaseException:
        for name in [*LAUNCHERS, *(path.name for path in folder.iterdir())]:
            remove(out / name)
        raise


def main(arguments: list[str]) -> int:
    about = "Build a folder that runs typelab on 64-bit Windows, with no installation, administrator or network."
    parser = argparse.ArgumentParser(prog="run.py bundle", description=about, allow_abbrev=False)
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="a new or empty folder")
    parser.add_argument("--eyelink", action="store_true", help="add SR Research's libraries, which are proprietary")
    given = parser.parse_args(arguments)
    out = given.out.expanduser().resolve()
    try:
        check_out(out)
        with tempfile.TemporaryDirectory(prefix="typelab-", ignore_cleanup_errors=True) as work:
            folder = assemble(Path(work), eyelink=given.eyelink)
            if (size := megabytes(folder)) > MOST_MB:
                raise BundleError(f"The folder would take {size:.0f} MB, over {MOST_MB}. See UNUSED in bundle.py.")
            deliver(folder, out)
    except (BundleError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped, and no folder was built.", file=sys.stderr)
        return 130
    print(f"Built {out} ({size:.0f} MB). Copy it to a stick or a Windows PC, and double-click prompt.bat there.")
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the temporary files go then too
    sys.exit(main(sys.argv[1:]))

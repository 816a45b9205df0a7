"""Sets up .venv, then runs typelab or its tests, or builds its manual. Needs only the standard library.

python3 run.py demo               any typelab command
python3 run.py test               the tests; further arguments go to pytest
python3 run.py docs               builds the manual, with search, in site/
python3 run.py bundle --out DIR   builds a folder that runs on Windows with no installation

It adds SR Research's libraries once a command or the lab file asks for an EyeLink, and Dask for `--scheduler`.
"""

from __future__ import annotations  # so that an old Python gets as far as finding a newer one

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
WINDOWS = os.name == "nt"
PYTHON_IN_VENV = "Scripts/python.exe" if WINDOWS else "bin/python"
PYTHON = VENV / PYTHON_IN_VENV
VERSIONS = ("3.11",) if WINDOWS else ("3.11", "3.12")  # those for which PsychoPy's dependencies have wheels
WITHOUT_WINDOW = ("3.13", "3.14")  # the pins hold for these too
NO_WINDOW = "typelab-no-window"  # marks a .venv that was made for want of a Python in VERSIONS
PIP = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
SPHINX = ["-m", "sphinx", "--quiet", "--fail-on-warning", "docs", "site"]
IN_USE = """import psutil, sys
commands = [process.info["cmdline"] or [""] for process in psutil.process_iter(["cmdline"])]
sys.exit(not any(command[0].startswith(sys.prefix) and sys.orig_argv[1:] != command[1:] for command in commands))"""

WINDOW_PACKAGES = ["libgl1", "libglu1-mesa", "libgl1-mesa-dri", "fontconfig", "libjack-jackd2-0", "libasound2"]
TEST_PACKAGES = [
    "xvfb",
    "xauth",
    "xdotool",
    "fonts-dejavu-core",
    "chromium",
    "chromium-driver",
    "openssl",
    "texlive-latex-recommended",
    *WINDOW_PACKAGES,
]


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run([str(part) for part in command], capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def find_python(versions: tuple[str, ...]) -> list[str]:
    """The command that starts one of these versions, or else an empty list."""
    check = f"import sys; sys.exit('%d.%d' % sys.version_info[:2] not in {versions})"
    others = [["py", f"-{version}"] if WINDOWS else [f"python{version}"] for version in versions]
    return next((command for command in [[sys.executable], *others] if succeeds(*command, "-c", check)), [])


def best_python() -> list[str]:
    python = find_python(VERSIONS) or find_python(WITHOUT_WINDOW)
    if not python and sys.version_info < (3, 13):
        sys.exit(f"typelab needs Python {' or '.join(VERSIONS)}, or 3.13 if you need no window. Install it, and retry.")
    return python or [sys.executable]


def create_venv(python: list[str], folder: Path) -> None:
    if not succeeds(*python, "-c", "import ensurepip"):  # Debian ships it apart
        install_packages([f"{Path(shutil.which(python[0]) or 'python3').resolve().name}-venv"])
    if subprocess.call([*python, "-m", "venv", "--clear", str(folder)], stdout=sys.stderr):
        sys.exit(f"Could not create {folder}.")


def missing_packages(packages: list[str]) -> list[str]:
    """Debian packages that are neither installed nor provided by another, as libasound2 is by libasound2t64."""
    query = ["dpkg-query", "--show", "--showformat", "${db:Status-Status} ${Package} ${Provides}\n"]
    lines = subprocess.run(query, capture_output=True, text=True, check=False).stdout.replace(",", " ").splitlines()
    present = {word for line in lines if line.startswith("installed") for word in line.split()}
    missing = [package for package in packages if package not in present]
    return [f"{p}t64" if p == "libasound2" and succeeds("apt-cache", "show", f"{p}t64") else p for p in missing]


def install_packages(packages: list[str]) -> None:
    """Install them if that needs no password. Otherwise print the line that would."""
    if sys.platform != "linux":
        return
    if not shutil.which("apt-get"):
        print(f"This needs your system's equivalents of these Debian packages: {' '.join(packages)}")
        return
    if not missing_packages(packages):
        return
    root = [] if os.geteuid() == 0 else ["sudo", "-n"]
    if succeeds(*root, "true"):
        print("Installing system packages ...", flush=True)
        succeeds(*root, "apt-get", "update")
        install = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "--no-install-recommends"]
        if succeeds(*root, *install, *missing_packages(packages)):
            return
    print("Some system packages are missing. To install them:")
    print(f"    sudo apt-get update && sudo apt-get install -y {' '.join(missing_packages(packages))}", flush=True)


def extras_for(arguments: list[str]) -> set[str]:
    flags = {argument.partition("=")[0] for argument in arguments}
    eyelink = "--tracker-address" in flags or "--tracker eyelink" in " ".join(arguments).replace("=", " ")
    wanted = {"eyelink": eyelink or lab_has_eyelink(), "cluster": "--scheduler" in flags}
    return {extra for extra, needed in wanted.items() if needed}


def lab_has_eyelink() -> bool:
    """Without tomllib, which an old Python lacks. typelab itself explains a lab file that it cannot read."""
    try:
        raw = Path(os.environ.get("TYPELAB_LAB") or "typelab.toml").read_bytes()
    except OSError:
        return False
    settings = re.sub(rb"#.*", b"", raw.replace(b"\0", b""))  # PowerShell saves UTF-16
    kind = re.search(rb"""\bkind["']?\s*=\s*["']+(\w+)""", settings)
    return kind[1] == b"eyelink" if kind else bool(re.search(rb"""\baddress["']?\s*=""", settings))


def install(extras: set[str]) -> None:
    """Install once, and again only for a further extra, or when the pins, the project or its folder change."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / "typelab-stamp"
    installed = stamp.read_text("ascii").split() if stamp.exists() and PYTHON.exists() else []
    if {digest, *extras} <= set(installed):
        return
    names = sorted({*extras, *installed[1:]})  # those from before must follow the new pins too
    print("Setting up .venv, which takes a minute or two the first time ...", file=sys.stderr, flush=True)
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        create_venv(best_python(), VENV)
        if succeeds(PYTHON, "-c", "import sys; sys.exit(sys.version_info < (3, 13))"):
            (VENV / NO_WINDOW).touch()
            print(f"All will work but PsychoPy's window, which needs Python {' or '.join(VERSIONS)}.", file=sys.stderr)
    too_new = succeeds(PYTHON, "-c", "import sys; sys.exit(sys.version_info < (3, 15))")  # for the pins to have wheels
    pip = [str(PYTHON), *PIP, *(["--only-binary", ":all:"] if too_new else ["-c", "constraints.txt"])]
    if subprocess.call([*pip, "-e", f".[{','.join(names)}]" if names else "."], cwd=ROOT, stdout=sys.stderr):
        sys.exit("pip could not install typelab; its reason is above.")
    stamp.write_text(" ".join([digest, *names]), "ascii")


def set_up(extras: set[str]) -> None:
    """Change over to a Python that can open a window once there is one, but never leave less than there was."""
    if (VENV / NO_WINDOW).exists() and find_python(VERSIONS):
        old = VENV.with_name(".venv-old")
        try:
            if succeeds(PYTHON, "-c", IN_USE):
                raise OSError("another typelab command is running from it.")
            shutil.rmtree(old, ignore_errors=True)
            VENV.rename(old)
            try:
                install(extras)
            except BaseException:
                shutil.rmtree(VENV, ignore_errors=True)
                old.rename(VENV)
                raise
            shutil.rmtree(old, ignore_errors=True)
        except (OSError, SystemExit) as error:
            print(f".venv stays without a window for now: {error}", file=sys.stderr)
    install(extras)


def wait_for(command: list[str], folder: Path | None = None) -> int:
    if not WINDOWS:  # become the command, so that signals and kills reach it
        os.chdir(folder or Path.cwd())
        sys.stdout.flush()
        os.execv(command[0], command)
    process = subprocess.Popen(command, cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the command got it too, and needs time to save
            continue


def build_manual() -> int:
    set_up({"docs"})
    shutil.rmtree(ROOT / "site", ignore_errors=True)  # or else unchanged pages would not have their links checked
    status = subprocess.call([str(PYTHON), *SPHINX], cwd=ROOT)
    if status == 0:
        print(f"Open {(ROOT / 'site' / 'index.html').as_uri()}")
    return status


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        install_packages(TEST_PACKAGES)
        set_up({"dev", "eyelink", "cluster", "docs"})
        return wait_for([str(PYTHON), "-m", "pytest", "-n", "2", "--dist", "worksteal", *arguments[1:]], ROOT)
    if arguments == ["docs"]:
        return build_manual()
    if arguments[:1] == ["bundle"]:
        python, *flags = find_python(("3.11",)) or ([sys.executable] if sys.version_info >= (3, 11) else best_python())
        return wait_for([shutil.which(python) or python, *flags, str(ROOT / "bundle.py"), *arguments[1:]])
    set_up(extras_for(arguments))
    return wait_for([str(PYTHON), "-P", "-m", "typelab", *(arguments or ["--help"])])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

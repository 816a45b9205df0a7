"""A Windows PC as far as Wine can imitate one: new, offline, with a virtual screen, and typelab on a stick.

It lives in namespaces of its own, so its mounts and processes end with the script, and its only network is loopback.
"""

import os
import queue
import subprocess
import sys
import threading
from pathlib import Path

from PIL import Image, ImageGrab

STICK = "Mein Stick (é)"  # drive E:, with what batch files and code pages trip over
PATIENCE_S = 1800
INSIDE = "TYPELAB_IN_NAMESPACES"


def isolate() -> None:
    """Start this script again inside the namespaces."""
    if INSIDE not in os.environ:
        unshare = ["unshare", "--mount", "--net", "--pid", "--kill-child", "--mount-proc"]
        os.execvpe("unshare", [*unshare, sys.executable, *sys.argv], os.environ | {INSIDE: "1"})


def _do(*command: object) -> None:
    subprocess.run([str(part) for part in command], check=True)


class Program:
    """A running command, whose lines can be waited for."""

    def __init__(self, command: list[str], typed: str = "") -> None:
        self.said = ""
        self._lines: queue.Queue[str | None] = queue.Queue()
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        assert self._process.stdin
        with self._process.stdin as keyboard:
            keyboard.write(typed.encode())
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        assert self._process.stdout
        for raw in self._process.stdout:
            self.said += (line := raw.decode(errors="replace").rstrip()) + "\n"
            self._lines.put(line)
        self._lines.put(None)

    def line(self, start: str) -> str:
        """The rest of the next line that starts so."""
        while (line := self._lines.get(timeout=PATIENCE_S)) is not None:
            if line.startswith(start):
                return line.removeprefix(start).strip()
        raise AssertionError(f"It ended before it said {start!r}:\n{self.said}")

    def finish(self, status: int = 0) -> str:
        while self._lines.get(timeout=PATIENCE_S) is not None:
            continue
        assert self._process.wait() == status, self.said
        assert "Traceback" not in self.said, self.said
        return self.said


class Pc:
    def __init__(self, wine: Path, folder: Path, scratch: Path) -> None:
        """What is written to the stick goes to `scratch`, so that `folder` stays as it was built."""
        self._wine, home = wine, scratch / "pc"
        self.lab = home / "prefix" / "drive_c" / "lab"
        self.stick = home / "stick" / STICK
        for place in (self.lab, self.stick, scratch / "written", scratch / "overlay", Path("/tmp/.X11-unix")):
            place.mkdir(parents=True, exist_ok=True)
        _do("ip", "link", "set", "lo", "up")
        layers = f"lowerdir={folder},upperdir={scratch / 'written'},workdir={scratch / 'overlay'}"
        _do("mount", "-t", "overlay", "-o", layers, "stick", self.stick)
        for source, target in ((home, "mnt"), ("/dev", "dev"), ("/sys", "sys"), ("/proc", "proc")):
            _do("mount", "--rbind", source, wine / target)
        for private in (wine / "tmp", "/tmp/.X11-unix"):
            _do("mount", "-t", "tmpfs", "private", private)
        screen = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x720x24", "-noreset"]
        self._screen = subprocess.Popen(screen, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        assert self._screen.stdout
        os.environ["DISPLAY"] = f":{self._screen.stdout.readline().strip()}"
        # Wine's services would inherit a command's output, and hold it open. So they start now, and stay.
        for command in (["wineserver", "--persistent"], ["wineboot", "--init"]):
            subprocess.run(self.inside(*command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        (home / "prefix" / "dosdevices" / "e:").symlink_to("/mnt/stick")

    def inside(self, *command: str) -> list[str]:
        settings = {
            "PATH": "/usr/bin",
            "HOME": "/tmp",
            "XDG_RUNTIME_DIR": "/tmp",
            "LANG": "C.UTF-8",
            "DISPLAY": os.environ["DISPLAY"],
            "WINEPREFIX": "/mnt/prefix",
            "WINEDEBUG": "-all",
            # No offers to install .NET or a browser, and no debugger. Wine's C runtime lacks a function of NumPy's.
            "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
            # As another Python's installer may leave them.
            "PYTHONHOME": r"C:\another",
            "PYTHONPATH": r"C:\another\Lib",
        }
        env = ["env", "-i", "-C", "/mnt/prefix/drive_c/lab", *(f"{name}={value}" for name, value in settings.items())]
        return ["chroot", str(self._wine), *env, *command]

    def typelab(self, *arguments: str) -> Program:
        return Program(self.inside("wine", "cmd", "/c", "call", rf"E:\{STICK}\typelab.bat", *arguments))

    def at_the_prompt(self, line: str) -> Program:
        return Program(self.inside("wine", "cmd", "/c", "call", rf"E:\{STICK}\prompt.bat"), f"{line}\r\nexit\r\n")

    def python(self, *arguments: str) -> Program:
        return Program(self.inside("wine", rf"E:\{STICK}\python.exe", "-I", "-X", "utf8", *arguments))

    def hand(self, *arguments: object) -> None:
        _do("xdotool", *arguments)

    def screenshot(self) -> Image.Image:
        return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])

    def close(self) -> None:
        subprocess.run(self.inside("wineserver", "--kill"), check=False)
        subprocess.run(self.inside("wineserver", "--wait"), check=False)
        self._screen.terminate()
        self._screen.wait()
        for mounted in (self._wine / "mnt", self.stick):
            _do("umount", "--lazy", mounted)

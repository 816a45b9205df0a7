"""A test's handle on the fake EyeLink in fakes/pylink.py. They talk through a folder, so across processes too."""

from pathlib import Path

FAKES = Path(__file__).parents[1] / "fakes"
ADDRESS = "127.0.0.1"


class Host:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()

    def fault(self, name, how=""):
        """`name` is a method, or a state. fakes/pylink.py lists them, and the ways to fail."""
        (self.folder / f"fault-{name}").write_text(how)

    def mend(self):
        for file in self.folder.glob("fault-*"):
            file.unlink()

    def misuse(self):
        return self._read("misuse.txt")

    def calls(self):
        return self._read("calls.txt").splitlines()

    def _read(self, name):
        return (self.folder / name).read_text() if (self.folder / name).exists() else ""


def to_asc(edf):
    """The fake's files are ASC text behind an EDF's first line, so this stands for edf2asc."""
    asc = Path(edf.stem).with_suffix(".asc")
    asc.write_text(edf.read_text().partition("\n")[2])
    return asc

"""Feeds our parsers damaged input. Each must read it or refuse it clearly, and never crash or hang. Linux only.

python benchmarks/fuzz.py [--seconds 20] [--seed 1] [TARGET ...]

A case follows from its target, the seed and its number. Those that fail are saved.
"""

import argparse
import io
import multiprocessing
import os
import random
import re
import resource
import shutil
import signal
import tempfile
import traceback
import warnings
import zipfile
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

from fuzz_targets import targets

HANG_S = 5  # of CPU, for an input of at most about a megabyte
MOST_BYTES = 2 * 10**9  # of memory
TOKENS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"',;|.-+=[]{}:\\09e\xff\x80"),
    *(text.encode() for text in "²٣−\xa0\u2028\ufeffßİ_"),
    *b"NaN inf -1 0 1e999 1e308 1e-320 99999999999999999999999 1,000 1.000 null true [] {} \\ud800 \\u0000".split(),
    *b"Period Subject session subject subjects player. participant.code game.0.player.x sep=, START END MSG".split(),
    *b"RATE LEFT TRIALID TRIAL_RESULT XFD1048576 XFD9000 \xff\xff\xff\x7f".split(),
]
_WORD = re.compile(rb"[\w.+-]+")


def case(name: str, seed: int, number: int) -> bytes:
    chance = random.Random(f"{name}|{seed}|{number}")
    sample = chance.choice(targets()[name].samples)
    if not sample.startswith(b"PK") or chance.random() < 0.2:
        return damaged(sample, chance)
    out = io.BytesIO()  # within a workbook, since its checksums would turn away all other damage
    with zipfile.ZipFile(io.BytesIO(sample)) as book, zipfile.ZipFile(out, "w") as copy:
        victim = chance.choice(["sheet1.xml"] * 3 + ["sharedStrings.xml", "workbook.xml", "styles.xml"])
        for part in book.infolist():
            content = book.read(part)
            copy.writestr(part, damaged(content, chance) if part.filename.endswith(victim) else content)
    return out.getvalue()


def damaged(raw: bytes, chance: random.Random) -> bytes:
    for _ in range(chance.choice([1, 1, 1, 2, 3, 6])):
        start = chance.randint(0, len(raw))
        lines = [found.span() for found in re.finditer(rb".*\n", raw[:5000])]
        words = [found.span() for found in _WORD.finditer(raw[:5000])]
        spans = [(start, start), (start, start + 1), (start, start + 4), (start, start + chance.randint(1, 40))]
        start, end = chance.choice(chance.choice([spans, spans, words, words, words, lines]) or spans)
        other = raw[slice(*chance.choice(chance.choice([words, words, lines]) or spans))]
        new = chance.choice([b"", chance.randbytes(end - start), other, raw[start:end] * 2, *chance.sample(TOKENS, 4)])
        if chance.random() < 0.03:  # shows work that grows faster than the input
            new *= 300_000 // max(3, len(new))
        raw = raw[:start] + new + (b"" if chance.random() < 0.03 else raw[end:])
    return raw


def verdict(name: str, raw: bytes, scratch: Path) -> str:
    """Says "read" or "refused", and raises anything else. A warning is a failure too."""
    target = targets()[name]
    try:
        with warnings.catch_warnings(action="error"):
            target.read(raw, scratch)
    except target.errors as error:
        if not 10 < len(str(error)) < 2000:
            raise AssertionError(f"a message of {len(str(error))} characters") from error
        return "refused"
    return "read"


def _work(name: str, seed: int, first: int, seconds: float, scratch: Path, results: Connection) -> None:
    """In a process of its own, which a hang, a library's abort or its hunger for memory ends."""
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    number, end_s = first, sum(os.times()[:4]) + seconds  # with the processes that a reader starts
    while sum(os.times()[:4]) < end_s:
        raw = case(name, seed, number)
        signal.setitimer(signal.ITIMER_PROF, HANG_S)
        try:
            results.send(verdict(name, raw, scratch))
        except Exception as error:
            ours = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "site-packages" not in frame.filename
            ]
            results.send(f"{type(error).__name__} in {ours[-1].name}: {str(error)[:60]}")
        number += 1


def fuzz(name: str, seed: int, seconds: float, folder: Path) -> Counter[str]:
    counts: Counter[str] = Counter()

    def count(outcome: str) -> None:
        if outcome not in ("read", "refused") and not counts[outcome]:
            saved = folder / f"{name}-{seed}-{counts.total()}"
            saved.write_bytes(case(name, seed, counts.total()))
            print(f"    {saved}: {outcome}", flush=True)
        counts[outcome] += 1

    end_s = sum(os.times()[2:4]) + seconds
    while (left_s := end_s - sum(os.times()[2:4])) > 0:
        ours, theirs = multiprocessing.Pipe(duplex=False)
        arguments = name, seed, counts.total(), left_s, folder / "scratch", theirs
        worker = multiprocessing.get_context("fork").Process(target=_work, args=arguments)
        worker.start()
        theirs.close()
        try:
            while True:
                count(ours.recv())
        except EOFError:
            worker.join()
        if not worker.exitcode:
            break
        count("hang" if worker.exitcode == -signal.SIGPROF else f"crash with status {worker.exitcode}")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"by default all: {', '.join(targets())}")
    parser.add_argument("--seconds", type=float, default=20, help="of CPU for each target")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(targets()):
        parser.error(f"there is no target {min(unknown)}")
    folder, failed = Path(tempfile.mkdtemp(prefix="typelab-fuzz-")), 0
    for name in arguments.targets or targets():
        counts = fuzz(name, arguments.seed, arguments.seconds, folder)
        read, refused = counts.pop("read", 0), counts.pop("refused", 0)
        failed += counts.total()
        print(f"{name:12}{read:8} read{refused:8} refused{counts.total():6} failed", flush=True)
    if failed:
        raise SystemExit(f"{failed} case(s) failed.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()

import shutil
import socket
import subprocess
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest
from eyelink_host import ADDRESS
from helpers import events

from experiments.drives import is_remote_mount, is_share, unsafe_place
from experiments.lab import ScreenSettings
from experiments.room import wire
from experiments.station.shapes import Typeface
from typelab.cli.wiring.checkup import links, screen, texts


@pytest.fixture
def doctor(cli, monkeypatch):
    """Without the window, and with each finding on one line."""
    monkeypatch.setattr(screen, "check_screen", lambda *_, **__: ())
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**11))
    monkeypatch.setattr("typelab.cli.wiring.checkup.disk.SAVES", 1)
    return lambda *flags, status=0: " ".join(cli("doctor", *flags, status=status).split())


def lab(text):
    Path("typelab.toml").write_text(text, encoding="utf-8")


@pytest.mark.window
def test_a_window_that_does_not_fill_the_screen_is_measured(desk):
    lab("[screen]\nwindowed = true")
    desk.start("doctor")
    assert desk.wait() == 0, "".join(desk.output)
    assert "1280x720" in "".join(desk.output)


@pytest.mark.window
def test_a_real_window_is_measured_and_nothing_is_left_behind(new_desk):
    desk = new_desk((1024, 768))
    desk.start("doctor")
    status, said = desk.wait(), " ".join("".join(desk.output).split())
    assert status == 0, said
    assert "display 1024x768, drawn without a graphics card" in said
    assert "warning scaling Screens shrink to 80%" in said
    assert all(part in said for part in ("frames a second", "dropped", "ok keyboard", "ok font", "reaches the disk"))
    assert "tracker" not in said
    assert "server" not in said
    assert [path.name for path in Path().iterdir() if not path.name.startswith("home")] == []


@pytest.mark.window
def test_the_lab_file_s_monitor_and_tracker_are_checked(desk, host):
    lab(f'[screen]\nnumber = 2\n[tracker]\nkind = "eyelink"\naddress = "{ADDRESS}"')
    desk.start("doctor", "--task", "bandit")
    status, said = desk.wait(), " ".join("".join(desk.output).split())
    assert status == 1
    assert "PROBLEM display There is no monitor 2" in said
    assert f"answers at {ADDRESS}" in said
    assert "PROBLEM tracker" not in said
    assert host.calls() == ["getTrackerVersionString", "close"]


@pytest.mark.psychopy
@pytest.mark.parametrize(
    ("psychopy", "expected"),
    [
        (None, "There is no display"),
        ("import os; os._exit(139)", "PsychoPy crashed: exit status 139"),
        ("raise OSError('no OpenGL')", "could not open a window: no OpenGL"),
    ],
)
def test_a_window_that_fails_is_a_finding(monkeypatch, psychopy, expected):
    monkeypatch.setenv("DISPLAY", ":0" if psychopy else "")
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    Path("psychopy.py").write_text(psychopy or "")
    (finding,) = screen.check_screen(ScreenSettings(), eyelink=False, timed=False)
    assert (finding.level, finding.topic) == ("PROBLEM", "display")
    assert expected in finding.text


@pytest.mark.psychopy
def test_a_window_that_hangs_keeps_what_was_measured(monkeypatch):
    shown = '{"points": [1440, 900], "pixels": [2880, 1800], "monitor": [1440, 900], "found": true, "renderer": "M1"}'

    def hang(command, **_):
        raise subprocess.TimeoutExpired(command, 1, f'noise\ntypelab-probe {{"display": {shown}}}\r\n'.encode())

    monkeypatch.setattr(subprocess, "run", hang)
    display, scaling, frames = screen.check_screen(ScreenSettings(), eyelink=False, timed=False)
    assert (display.level, scaling.level, frames.level) == ("ok", "ok", "PROBLEM")
    assert "225%, with 2 pixels to a point" in scaling.text
    assert "did not answer" in frames.text


@pytest.mark.parametrize(
    ("frames", "timed", "levels", "expected"),
    [
        ([1] * 99 + [2], True, ["ok", "ok"], "1 of 101 dropped"),
        ([1] * 90 + [3] * 5, False, ["ok", "warning"], "10 of 105 dropped, and the longest took 50 ms"),
        ([1] * 90 + [3] * 5, True, ["ok", "PROBLEM"], "60.0 frames a second"),
        ([2] * 50, True, ["PROBLEM", "PROBLEM"], "Only 30.0 frames"),
        ([0.1, 0.2, 0.3] * 30, True, ["PROBLEM", "ok"], "vertical sync"),
        ([60 / 144] * 90, True, ["warning", "ok"], "144.0 frames"),
    ],
)
def test_frames_are_judged_against_the_monitor_s_period(frames, timed, levels, expected):
    findings = list(screen.judge_frames([n / 60 for n in frames], 1 / 60, timed=timed))
    assert [finding.level for finding in findings] == levels
    assert expected in " ".join(finding.text for finding in findings)


def test_only_an_eyelink_needs_psychtoolbox():
    assert [screen.judge_keyboard("event", eyelink=e).level for e in (False, True)] == ["warning", "PROBLEM"]


def test_a_character_that_the_font_lacks_is_named(doctor, cli):
    lab('instructions = "texts"')
    Path("texts/en/consent").mkdir(parents=True)
    Path("texts/en/consent/pages.txt").write_text("{# 不 is never shown #}# Welcome\n你好 Zoë", encoding="utf-8")
    assert "lacks 2 character(s) that subjects see: 你 (U+4F60), 好 (U+597D). Name" in doctor(
        "--task", "consent", status=1
    )
    assert "ok font" in doctor("--task", "urns")
    Path("q.toml").write_text('questions = [{ name = "a", kind = "text", text = "猫?" }]', encoding="utf-8")
    assert "猫" in doctor("--task", "questionnaire", "--design", "q.toml", status=1)


def test_a_lab_s_font_must_have_the_currency_sign_and_the_screens_arrows(doctor):
    narrow = Path(Typeface.load(None).regular).with_name("cmr10.ttf")
    lab(f"font = '{narrow}'\n[payment]\ncurrency = 'INR'")
    said = doctor("--task", "target", status=1)
    assert "₹" in said
    assert "•" in said
    lab("font = 'gone.ttf'")
    assert "is missing or is not a font" in doctor("--task", "urns", status=1)


def test_a_script_that_needs_shaping_needs_raqm(doctor, monkeypatch):
    monkeypatch.setattr(texts.features, "check", lambda _: False)
    Path("q.toml").write_text('questions = [{ name = "a", kind = "text", text = "שלום" }]', encoding="utf-8")
    assert "FriBiDi" in doctor("--task", "questionnaire", "--design", "q.toml", status=1)


def test_a_language_without_texts_is_a_problem(doctor):
    lab('language = "fi"')
    assert "PROBLEM texts There is no fi/common/words.toml" in doctor(status=1)


def test_a_folder_that_cannot_be_written_and_a_full_disk(doctor, monkeypatch):
    Path("file").touch()
    lab('[folders]\ndata = "file/data"')
    assert "PROBLEM saving Cannot save in" in doctor("--task", "urns", status=1)
    lab("")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**7))
    assert "PROBLEM space 0.01 GB free" in doctor("--task", "urns", status=1)


@pytest.mark.parametrize(
    ("folder", "made", "service"),
    [
        ("OneDrive - Uni Bonn/lab", None, "OneDrive"),
        ("Library/CloudStorage/OneDrive-Personal", None, "OneDrive"),
        ("Library/CloudStorage/GoogleDrive-a@b.c/x", None, "Google Drive"),
        ("Library/CloudStorage/Box-Box", None, "a cloud service"),
        ("Dropbox (Lab)/x", None, "Dropbox"),
        ("Library/Mobile Documents/x", None, "iCloud"),
        ("Documents/lab", "Library/Mobile Documents/com~apple~CloudDocs/Documents", "iCloud"),
        ("Nextcloud2", None, "Nextcloud"),
        ("sciebo/lab/data", "sciebo/.sync_0a1b2c.db", "Nextcloud or ownCloud"),
        ("G/Meine Ablage", "G/.shortcut-targets-by-id", "Google Drive"),
        ("work/renamed/x", None, "OneDrive"),
        ("lab/data", ".dropbox", None),
        ("onedriver/dropbox_study", None, None),
    ],
)
def test_synced_folders_are_known_by_name_or_by_their_files(monkeypatch, folder, made, service):
    monkeypatch.setenv("OneDriveCommercial", str(Path("work/renamed").resolve()))
    Path(folder).mkdir(parents=True)
    Path(made or ".").mkdir(parents=True, exist_ok=True)
    assert unsafe_place(Path(folder) / "not yet") == (service and f"synced by {service}")


def test_network_drives_are_known_by_their_path_or_mount():
    shares = [r"\\files\lab\data", "//files/lab", r"\\?\UNC\files\lab", r"\\?\C:\lab", r"C:\lab"]
    assert [is_share(PureWindowsPath(path)) for path in shares] == [True, True, True, False, False]
    mounts = [("/", "ext4"), ("/home", "autofs"), ("/home", "nfs4"), ("/home/ssd", "xfs"), ("/mnt/a b", "fuse.sshfs")]
    folders = ["/home/me/data", "/mnt/a b", "/home/ssd/data", "/homework"]
    assert [is_remote_mount(PurePosixPath(path), mounts) for path in folders] == [True, True, False, False]


def test_a_synced_data_folder_is_a_problem_and_run_warns_of_it(doctor, cli, monkeypatch):
    Path("Dropbox").mkdir()
    Path("data").symlink_to("Dropbox")
    assert "is synced by Dropbox" in doctor("--task", "urns", status=1)
    monkeypatch.delenv("DISPLAY", raising=False)
    assert "Warning: data/urns is synced by Dropbox" in cli("run", "urns", "--subject", "a", status=2)


def test_a_tracker_is_contacted_only_at_a_given_address(doctor, host):
    lab('[tracker]\nkind = "eyelink"')
    assert "gives no address" in doctor("--task", "urns", status=1)
    lab(f'[tracker]\nkind = "mouse"\naddress = "{ADDRESS}"')
    assert "tracker" not in doctor("--task", "urns").replace(str(Path.cwd()), "")
    assert host.calls() == []
    host.fault("unplugged")
    assert "that the cable is in" in doctor("--task", "urns", "--tracker-address", ADDRESS, status=1)


def test_a_room_is_checked_without_a_seat_a_code_or_a_trace(doctor, room, monkeypatch):
    room.start("serve", "urns", "--seats", 1, "--port", 0, "--out", "OneDrive/s")
    assert room.output.count("synced by OneDrive") == 1
    before = events("OneDrive/s")
    for _ in range(6):  # more often than wrong codes are put up with
        (finding,) = links.check_server(f"ws://{room.address}{wire.PATH}", None)
        assert "A room of typelab" in finding.text
    assert "only one side uses TLS" in doctor("--task", "urns", "--server", f"wss://{room.address}", status=1)
    with monkeypatch.context() as patch:
        patch.setattr(wire, "PROTOCOL", 99)
        assert "Install the server's version" in doctor("--task", "urns", "--server", room.address, status=1)
    assert events("OneDrive/s") == before
    room.join(1).sees("CheckIn")


def test_a_server_that_is_not_there(doctor):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        assert "firewall" in doctor("--task", "urns", "--server", address, status=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--design d.toml", "needs the --task"),
        ("--task urn", "Did you mean 'urns'"),
        ("--trust c.pem", "goes with --server"),
        ("--server http://127.0.0.1/x", "not a server's address"),
        ("--tracker-address 127.0.1", "four numbers"),
    ],
)
def test_a_mistake_in_the_command_is_no_finding(doctor, host, flags, message):
    assert message in doctor(*flags.split(), status=2)

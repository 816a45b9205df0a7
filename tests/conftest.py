import logging
import os
import shutil
import signal
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from desk import Desk
from eyelink_host import FAKES, Host
from helpers import ROOT, unavailable
from hypothesis import settings
from threadpoolctl import threadpool_limits

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# A shell starts a command with & so that it ignores Ctrl+C, and the programs that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    """Skipped even in CI, since nothing that could be installed would let these run."""
    fixtures = getattr(item, "fixturenames", ())
    needed = "new_desk" in fixtures or any(item.get_closest_marker(mark) for mark in ("window", "psychopy"))
    if needed and sys.version_info >= (3, 13):
        pytest.skip("needs PsychoPy, which needs Python 3.11 or 3.12")


@pytest.fixture(autouse=True)
def _own_folder_and_log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("typelab"), "handlers", [])


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def outside_data():
    folder = Path(os.environ.get("TYPELAB_VALIDATION_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"the outside validation data are not in {folder}; set TYPELAB_VALIDATION_DATA")
    return folder


@pytest.fixture
def new_desk(tmp_path):
    if sys.platform != "linux" or not (shutil.which("Xvfb") and shutil.which("xdotool")):
        unavailable("window tests need Linux with Xvfb and xdotool")
    with ExitStack() as desks:
        yield lambda size=(1280, 720): desks.enter_context(closing(Desk(tmp_path, size)))


@pytest.fixture
def desk(new_desk, request):
    return new_desk(getattr(request, "param", (1280, 720)))


@pytest.fixture
def browser(tmp_path, monkeypatch):
    """Headless Chromium, which can resolve no name and so reach nothing but loopback."""
    from selenium import webdriver

    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        unavailable("browser tests need chromium and chromedriver")
    for name, value in (("SE_OFFLINE", "true"), ("SE_AVOID_STATS", "true"), ("no_proxy", "*"), ("HOME", tmp_path)):
        monkeypatch.setenv(name, str(value))
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    flags = "headless no-sandbox no-proxy-server disable-background-networking disable-component-update"
    for flag in (*flags.split(), "disable-dev-shm-usage", "window-size=1280,1400"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process, checks its exit status, and returns all that it printed."""
    from typelab.cli import main

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["typelab", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit:
            main()
        printed = "".join(capsys.readouterr())
        assert exit.value.code == status, printed
        return printed

    return run


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A fake EyeLink in place of pylink, here and in every process that the test starts. It must see no misuse."""
    host = Host(tmp_path / "host")
    monkeypatch.setenv("FAKE_EYELINK", str(host.folder))
    monkeypatch.setenv("PYTHONPATH", str(FAKES))
    monkeypatch.syspath_prepend(FAKES)
    yield host
    sys.modules.pop("pylink", None)
    assert host.misuse() == ""


@pytest.fixture
def room():
    from served import Served

    served = Served()
    yield served
    served.close()

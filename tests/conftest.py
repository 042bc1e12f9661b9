import os
import signal
import threading
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the commands do, before NumPy loads

import pytest
from hypothesis import HealthCheck, settings

from model.base.workers import give_way, thread_count
from model.config.platform import load_platform

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The tests start dozens of programs, and each would otherwise compile all of Slewdeck again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# A background job, or one under nohup, inherits these signals as ignored, and some tests send them.
signal.signal(signal.SIGINT, signal.default_int_handler)
for ending in ("SIGHUP", "SIGQUIT", "SIGTSTP"):
    if hasattr(signal, ending):
        signal.signal(getattr(signal, ending), signal.SIG_DFL)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """Use one worker more than there are cores, since many tests wait on a link's timers."""
    return thread_count() + 1


def pytest_configure():
    # The window's jobs lower their own priority, and the other workers would starve them.
    give_way()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test sees or touches the user's own data."""
    monkeypatch.setenv("SLEWDECK_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def _no_leaked_threads():
    before = set(threading.enumerate())
    yield

    def leaked():
        # The kernels' pool lasts as long as the process; foreign threads are only placeholders.
        new = set(threading.enumerate()) - before
        return [thread.name for thread in new if not thread.name.startswith(("kernel", "Dummy"))]

    deadline = time.monotonic() + 2
    while leaked() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not leaked()


@pytest.fixture(scope="session")
def airbearing():
    return load_platform("airbearing")


@pytest.fixture
def slewdeck(capsys):
    """Run a command line in this process."""
    import json
    from types import SimpleNamespace

    from cli.dispatch import dispatch

    def run(*words):
        code = dispatch([str(word) for word in words])
        out, err = capsys.readouterr()
        data = json.loads(out) if "--json" in words else None
        return SimpleNamespace(code=code, out=out, err=err, json=data)

    return run

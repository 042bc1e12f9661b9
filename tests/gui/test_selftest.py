import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

MAIN = [sys.executable, str(Path(__file__).parents[2] / "main.py")]
NO_SCREEN = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def without_screen():
    return {name: value for name, value in os.environ.items() if name not in NO_SCREEN}


@pytest.mark.slow
def test_selftest_flies_the_whole_story_with_no_screen(home):
    """CI also runs it under Xvfb, on the bundle."""
    command = [sys.executable, "-X", "faulthandler", MAIN[1], "selftest", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, env=without_screen())
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert "plugin" not in done.stderr
    result = json.loads(done.stdout)
    steps = {"watch", "tune", "upload", "fly", "stop", "runs", "twin", "autotune"}
    assert steps <= set(result["steps"])
    assert not home.exists()


def test_a_look_keeps_a_picture_in_each_theme(user, tmp_path):
    user.folder = tmp_path
    user.look("page")
    assert {path.name for path in user.pictures} == {"page-dark.png", "page-light.png"}
    assert min(path.stat().st_size for path in user.pictures) > 10_000


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a screen")
def test_no_screen_is_a_message_not_an_abort():
    done = subprocess.run(MAIN, capture_output=True, text=True, env=without_screen())
    assert done.returncode == 1
    assert "no screen" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_program_ends_cleanly_while_streaming():
    with subprocess.Popen(MAIN, stderr=subprocess.PIPE, text=True) as program:

        def catches_sigterm():
            status = Path(f"/proc/{program.pid}/status").read_text()
            return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGTERM - 1) & 1

        while program.poll() is None and not catches_sigterm():
            time.sleep(0.1)
        time.sleep(1.5)
        program.terminate()
        assert "Traceback" not in program.communicate(timeout=120)[1]
        assert program.returncode == 0


def test_help_loads_neither_qt_nor_llvm_nor_scipy():
    command = [sys.executable, "-X", "importtime", *MAIN[1:], "--help"]
    done = subprocess.run(command, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"PySide6", "llvmlite", "scipy"}


def test_the_window_is_furnished_before_llvm_is_loaded():
    program = (
        "import sys; from gui.application import Window, start_qt; application = start_qt(); "
        "window = Window(); print('llvmlite' in sys.modules); window.close()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=Path(MAIN[1]).parent
    )
    assert done.stdout == "False\n", done.stderr

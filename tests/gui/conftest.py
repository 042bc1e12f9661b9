import pytest

from gui.application import start_qt
from gui.selftest.operator import Operator
from gui.window import Window


@pytest.fixture(scope="session")
def application(qapp):
    return start_qt()


@pytest.fixture
def user(application, qtbot):
    """Hands on a real window that is connected to nothing. A slot that raises fails the test."""
    window = Window()
    qtbot.addWidget(window)
    window.resize(1366, 768)
    window.show()
    yield Operator(window)
    window.close()
    assert not window.station.jobs.running


@pytest.fixture
def flying(user):
    """The same, with the simulator flying its manoeuvre."""
    station = user.station
    station.simulate()
    user.wait(lambda: station.link.gains and station.link.status.armed, "the simulator flies")
    user.wait_for_jobs()
    return user


@pytest.fixture
def said(user):
    return user.window.status_bar.message.text


@pytest.fixture
def answer_file_dialog(user):
    return user.answer_file_dialog

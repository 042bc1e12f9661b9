"""STOP works at the first Esc and the first click, whatever is open."""

import importlib
import pkgutil
from functools import partial

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QComboBox,
    QFileDialog,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QTabWidget,
    QToolTip,
    QWidget,
)

import gui
from gui.dialogs.base import Dialog
from gui.dialogs.files import ReplaceDialog, ask_to_open, ask_to_save
from gui.selftest.operator import pause
from gui.window import PAGES
from tests.gui import hands


def open_context_menu(widget):
    middle = widget.rect().center()
    event = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, middle, widget.mapToGlobal(middle))
    QApplication.sendEvent(widget, event)


def openers(root):
    """Yield each visible widget that may take the keyboard, with the way to make it do so."""
    for widget in root.findChildren(QWidget):
        if not (widget.isVisible() and widget.isEnabled() and widget.window() is root.window()):
            continue
        if isinstance(widget, QComboBox):
            yield widget, widget.showPopup
        elif isinstance(widget, QLineEdit | QPlainTextEdit):
            yield widget, widget.setFocus
            yield widget, partial(open_context_menu, widget)


def each_tab(root):
    yield
    for tabs in root.findChildren(QTabWidget):
        for index in range(tabs.count()):
            if index != tabs.currentIndex():
                tabs.setCurrentIndex(index)
                yield


@pytest.fixture
def try_stop(user, vehicle, monkeypatch):
    """Open something, and check that each way of giving STOP reaches the link exactly once."""
    link, given, window = user.station.link, [], user.window
    stop, button = link.stop, window.top_bar.stop
    monkeypatch.setattr(link, "stop", lambda: (given.append(1), stop()))

    def attempt(widget, open_it):
        popups = 0
        ways = ["Esc", "click", "click through the window"]
        for way in ways[:2] if isinstance(widget, QLineEdit) else ways:
            open_it()
            QApplication.processEvents()
            if popup := QApplication.activePopupWidget():
                popups += 1
                popup.move(0, 200)  # clear of STOP
            given.clear()
            if way == "Esc":
                hands.press_escape(widget)
            else:
                hands.click(button, through=window if "through" in way else None)
            assert (len(given), QApplication.activePopupWidget()) == (1, None), (way, widget)
        return popups > 0

    return attempt


def walk(root, try_stop):
    """Return how many popups were opened."""
    seen, popups = set(), 0
    root.window().activateWindow()
    QTest.qWaitForWindowActive(root.window())
    for _ in each_tab(root):
        for widget, open_it in [each for each in openers(root) if each[0] not in seen]:
            seen.add(widget)
            popups += try_stop(widget, open_it)
    return popups


@pytest.mark.parametrize("way", ["Esc", "Esc at the list", "click"])
def test_an_open_list_does_not_keep_stop_from_the_table(user, armed, way):
    choice = user.window.page("Monitor").platform.choice
    choice.showPopup()
    QApplication.processEvents()
    if way == "Esc at the list":
        QTest.keyClick(choice.view(), Qt.Key.Key_Escape)
    else:
        hands.press_escape(choice) if way == "Esc" else hands.click(user.window.top_bar.stop)
    user.wait(lambda: not armed.armed, "the table is disarmed", 3)
    assert user.station.platform.name == "airbearing"


def test_stop_works_from_every_menu_and_every_popup_of_every_page(user, try_stop):
    bar = user.window.menuBar()
    for menu in bar.findChildren(QMenu):
        if menu.title():
            assert try_stop(bar, partial(bar.setActiveAction, menu.menuAction()))
    user.click(user.open_page("Platform").duplicate)  # so that its fields can be edited
    popups = {title: walk(user.open_page(title), try_stop) for title in PAGES}
    assert min(popups[title] for title in ("Monitor", "Tune", "Analyse", "Platform")) >= 4


def all_dialogs(user, folder):
    """Build one of each kind, from whatever its constructor asks for by name."""
    station, platform = user.station, user.station.platform
    gains = station.present_gains
    (log := folder / "log.csv").write_text("a,b\n" + "1,2\n" * 9)
    at_hand = {
        "parent": user.window, "station": station, "_station": station, "link": station.link,
        "platform": platform, "gains": gains, "law": gains.law, "name": "some", "path": log,
        "verb": "quit", "runs": [], "label": "some", "why": "some", "steps": list,
    }  # fmt: skip
    for module in pkgutil.walk_packages(gui.__path__, "gui."):
        importlib.import_module(module.name)
    for kind in Dialog.__subclasses__():
        code = kind.__init__.__code__
        names = code.co_varnames[1 : code.co_argcount - len(kind.__init__.__defaults__ or ())]
        yield kind(*(at_hand.get(name, lambda *_: None) for name in names))


@pytest.mark.slow
def test_stop_works_from_every_popup_of_every_dialog_and_none_is_modal(user, try_stop, tmp_path):
    kinds, popups = set(), 0
    for dialog in all_dialogs(user, tmp_path):
        dialog.show()
        dialog.move(0, 150)
        assert not dialog.isModal()
        popups += walk(dialog, try_stop)
        try_stop(dialog, dialog.setFocus)
        assert dialog.isVisible(), "Esc is STOP, and closes no dialog"
        kinds.add(type(dialog).__name__)
        dialog.close()
    assert {"ConnectDialog", "UploadDialog", "MapperDialog", "LeavingDialog"} <= kinds
    assert popups > 30


def test_stop_works_from_a_file_dialog_its_completer_and_its_editor(user, try_stop, tmp_path):
    for name in ("one.csv", "only.csv"):
        (tmp_path / name).touch()
    ask_to_save(user.window, "Save", "Tables (*.csv)", "new", lambda _: None)
    dialog = user.dialog(QFileDialog)
    dialog.move(0, 150)
    dialog.setDirectory(str(tmp_path))
    assert dialog.testOption(QFileDialog.Option.DontUseNativeDialog)
    assert walk(dialog, try_stop) >= 3
    field = dialog.findChild(QLineEdit, "fileNameEdit")
    view = next(each for each in dialog.findChildren(QAbstractItemView, "treeView"))
    dialog.setViewMode(QFileDialog.ViewMode.Detail)
    user.wait(lambda: view.model().rowCount(view.rootIndex()) >= 2, "the folder is listed", 10)
    assert try_stop(field, lambda: (field.setFocus(), user.enter(field, "o")))

    def rename():
        dialog.activateWindow()
        QTest.qWaitForWindowActive(dialog)
        view.edit(view.model().index(0, 0, view.rootIndex()))
        assert view.state() == QAbstractItemView.State.EditingState

    try_stop(view, rename)


def test_a_tooltip_over_stop_does_not_take_the_click(user, armed):
    stop = user.window.top_bar.stop

    def shown_hints():
        QToolTip.showText(stop.mapToGlobal(QPoint()), "A hint that is as wide as the button")
        QApplication.processEvents()
        windows = QApplication.topLevelWidgets()
        return [each for each in windows if each.inherits("QTipLabel") and each.isVisible()]

    user.wait(shown_hints, "the hint stays", 10)  # Any change of focus in a new window hides it.
    (tip,) = shown_hints()
    tip.move(stop.mapToGlobal(stop.rect().center()) - tip.rect().center())
    hands.click(stop, through=tip)
    user.wait(lambda: not armed.armed, "the table is disarmed", 3)


def test_a_click_on_a_menu_that_covers_stop_is_meant_for_the_menu(user, armed):
    stop, menu = user.window.top_bar.stop, QMenu(user.window)
    menu.addAction("An entry")
    menu.popup(QPoint())
    menu.move(stop.mapToGlobal(stop.rect().center()) - menu.rect().center())
    QApplication.processEvents()
    hands.click(stop)
    assert (user.station.link.status.stopping, armed.armed) == (False, True)
    menu.close()


def test_replacing_a_file_is_asked_without_blocking_stop(user, armed, tmp_path):
    (path := tmp_path / "old.csv").touch()
    chosen = []
    ask_to_save(user.window, "Save", "Tables (*.csv)", "new", chosen.append)
    user.answer_file_dialog(path.with_suffix(""))
    user.click(user.dialog(ReplaceDialog).keep)
    user.answer_file_dialog(path)
    question = user.dialog(ReplaceDialog)
    hands.click(user.window.top_bar.stop)
    user.wait(lambda: not armed.armed, "the table is disarmed", 3)
    assert not chosen
    user.click(question.replace)
    assert (chosen, user.dialogs(QFileDialog)) == ([path], [])


@pytest.mark.timeout(30)
def test_a_missing_file_opens_no_modal_box(user, said, tmp_path):
    ask_to_open(user.window, "Open", "", lambda _: None)
    pause(0.02)
    user.answer_file_dialog(tmp_path / "gone.csv")
    assert ("gone.csv" in said(), QApplication.activeModalWidget()) == (True, None)

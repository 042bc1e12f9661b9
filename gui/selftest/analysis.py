"""The Analyse page: compare gains, design in the Kharitonov region, fly a worst case."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from gui.analyse.page import AnalysePage
from gui.analyse.region_tab import POINT
from gui.selftest.operator import Operator


def click_point(user: Operator, page: AnalysePage, kp: float, ki: float) -> None:
    """Click the point (kp, ki) on the plot of the Kharitonov region, and wait for the result."""
    plane = page.region.plane
    place = plane.mapFromScene(plane.plot.getViewBox().mapViewToScene(QPointF(kp, ki)))
    QTest.mouseClick(plane.viewport(), Qt.MouseButton.LeftButton, pos=place)
    user.wait_for_jobs()


def _compare(user: Operator, page: AnalysePage) -> None:
    tab = page.linear
    page.tabs.setCurrentWidget(tab)
    user.click(tab.compared.boxes["Set “initial”"])
    user.wait(lambda: len(tab.results) == 2, "two sets of gains are compared")
    user.expect(all(each.analysis.stable for each in tab.results), "both sets are stable")
    user.look("analyse")


def _design(user: Operator, page: AnalysePage) -> float:
    tab = page.region
    page.tabs.setCurrentWidget(tab)
    user.wait(lambda: tab.chart and tab.chart.inside.any(), "the region is shaded")
    user.wait_for_jobs()
    click_point(user, page, 1.2, 0.012)
    user.expect(tab.point and tab.point.outside.any(), "a point beside the region is outside")
    user.click(tab.design)
    user.wait_for_jobs()
    user.expect(tab.point and not tab.point.outside.any(), "the design is inside the region")
    user.look("analyse-region")
    return float(tab.point.fitness.max()) if tab.point else 0.0


def _run_monte_carlo(user: Operator, page: AnalysePage) -> str:
    tab, station = page.monte_carlo, user.station
    page.tabs.setCurrentWidget(tab)
    user.choose(tab.gains, POINT)
    user.enter(tab.runs, "200")
    user.click(tab.start)
    user.wait(lambda: tab.study, "Monte Carlo ends")
    user.look("analyse-monte-carlo")
    study = tab.study
    user.click(tab.fly)
    user.expect(study and station.link and station.link.simulated is study.worst, "the worst flies")
    user.wait(lambda: station.link and station.link.status.armed, "the worst case is armed")
    return study.verdict() if study else ""


def analyse(user: Operator) -> str:
    """Compare gains, design in the region and run a Monte Carlo study, and return a summary."""
    page: AnalysePage = user.open_page("Analyse")
    user.station.simulate()
    user.choose(page.platform, ":rigid-spacecraft")
    _compare(user, page)
    fitness = _design(user, page)
    verdict = _run_monte_carlo(user, page)
    user.choose(page.platform, ":airbearing")
    user.wait_for_jobs()
    return f"the Kharitonov design scores {fitness:.1f} on roll, and {verdict}"

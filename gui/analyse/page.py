"""The Analyse page."""

from PySide6.QtWidgets import QTabWidget, QWidget

from gui.analyse.assumptions import Assumptions
from gui.analyse.gain_sets import GainSets
from gui.analyse.linear_tab import LinearTab
from gui.analyse.monte_carlo_tab import MonteCarloTab
from gui.analyse.region_tab import RegionTab
from gui.station import Station
from gui.widgets.basics import GAP, STRETCH, Card, row, side_column
from gui.widgets.platform_choice import PlatformChoice


class AnalysePage(QWidget):
    """The page with tabs for linear analysis, the Kharitonov region and Monte Carlo."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self.sets, self.assumptions = GainSets(self, station), Assumptions(station)
        self.linear = LinearTab(station, self.sets)
        self.region = RegionTab(station, self.sets, self.assumptions)
        self.monte_carlo = MonteCarloTab(station, self.sets, self.assumptions)
        self._tabs: dict[str, LinearTab | RegionTab | MonteCarloTab] = {
            "Responses, Bode and poles": self.linear,
            "Kharitonov region": self.region,
            "Monte Carlo": self.monte_carlo,
        }
        self.tabs = QTabWidget()
        for title, tab in self._tabs.items():
            self.tabs.addTab(tab, title)
        self.platform = PlatformChoice(station)
        controls = [card for tab in self._tabs.values() for card in tab.controls]
        left = side_column(
            280, Card("Platform", self.platform), *controls, self.assumptions, STRETCH
        )
        self.setLayout(row(left, (self.tabs, 1), gap=GAP, margin=GAP))
        self.tabs.currentChanged.connect(self._suit_tab)
        self._suit_tab()
        self.remembered = {
            "tab": self.tabs,
            "stimulus": self.linear.stimulus,
            "size_deg": self.linear.size_deg,
            "runs": self.monte_carlo.runs,
            "seed": self.monte_carlo.seed,
        }

    def _suit_tab(self) -> None:
        shown = self.tabs.currentWidget()
        for tab in self._tabs.values():
            for card in tab.controls:
                card.setVisible(tab is shown)
        self.assumptions.setVisible(shown is not self.linear)

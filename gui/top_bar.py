"""The bar that is always in view at the top of the window."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QFrame, QPushButton, QSizePolicy

from gui.safety.stop_input import stop_button
from gui.station import Station
from gui.widgets.basics import Label, button, hinted, row, tip
from hardware.session.health import LinkStatus
from hardware.transports.translator import Abilities
from model.base.numerals import show

_CONNECTION_WIDTH, _SQUEEZED_WIDTH = 170, 45
_HEALTH = (
    "Samples each second, frames lost, age of the newest sample, and any lines or samples "
    "that did not hold numbers."
)
_LOW_BATTERY_PCT = 20


class TopBar(QFrame):
    """A bar with the pages' tabs, the link's name and health, and Arm, Record and STOP."""

    def __init__(self, station: Station, pages: Mapping[str, str], connect: Callable[[], object]):
        super().__init__()
        self._station = station
        self.setObjectName("topBar")
        self.tabs = QButtonGroup(self)
        for index, (title, keys) in enumerate(pages.items()):
            tab = hinted(QPushButton(title), keys)
            tab.setCheckable(True)
            tab.setProperty("role", "tab")
            tab.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            self.tabs.addButton(tab, index)

        self.badge, self.health, self.battery, self.alarm = Label(), Label(), Label(), Label()
        self.health.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.health.setToolTip(tip(_HEALTH))
        self.connection = button("", connect)
        for each in (self.connection, self.alarm, self.battery):
            each.setMinimumWidth(_SQUEEZED_WIDTH)  # They shrink, so that STOP stays in view.
        self.arm = button("Arm", self._toggle_arming, "Let the wheels turn, or make them coast.")
        self.record = button("Record", self._toggle_recording, "Write this run to a file. Ctrl+R")
        self.stop = stop_button(station.stop)
        for name in ("badge", "alarm", "connection", "arm", "record"):
            getattr(self, name).setObjectName(name)
        for toggle, width in ((self.arm, 78), (self.record, 104)):
            toggle.setCheckable(True)
            toggle.setMinimumWidth(width)
            toggle.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # so that a stray Space cannot arm

        link = row(
            self.badge,
            self.connection,
            (self.health, 1),
            self.alarm,
            self.battery,
            self.arm,
            self.record,
            self.stop,
            gap=6,
        )
        link.setContentsMargins(0, 6, 0, 6)
        layout = row(row(*self.tabs.buttons(), gap=0), (link, 1), gap=12)
        layout.setContentsMargins(8, 0, 8, 0)
        self.setLayout(layout)
        station.ticked.connect(self._refresh)
        station.link_changed.connect(self._name_link)
        self._name_link()
        self._refresh()

    def _toggle_arming(self) -> None:
        with self._station.reporting():
            link = self._station.live_link()
            if self.arm.isChecked():
                self._station.check_not_autotuning()
            link.arm() if self.arm.isChecked() else link.disarm()
        self._refresh()

    def _toggle_recording(self) -> None:
        self._station.record(self.record.isChecked())
        self._refresh()

    def _name_link(self) -> None:
        station = self._station
        url = station.link.url if station.link else "Connect…"
        simulated = station.link.simulated if station.link else None
        name = simulated.name if simulated else url
        short = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _CONNECTION_WIDTH)
        self.connection.setText(short.replace("&", "&&"))
        self.connection.setToolTip(tip(f"{name}. Choose what to connect to: Ctrl+K"))

    def _refresh(self) -> None:
        station = self._station
        status = station.link.status if station.link else None
        if status is None:
            mode, health, role = "OFFLINE", "", "muted"
        else:
            # Until a platform says that it is a simulator, it is taken to be real.
            mode = "SIMULATOR" if status.simulator or station.built_in else "HARDWARE"
            if status.vehicle:
                mode, health, role = "NOT A TABLE", f"It is {status.vehicle}", "error"
            elif status.problem:
                health, role = status.problem, "error"
            elif status.age_s is None:
                waiting = "Preparing the simulator…" if station.built_in else "Waiting for data…"
                health, role = waiting, "warning"
            elif not status.live:
                health, role = f"No data for {status.age_s:.0f} s", "error"
            else:
                age = f"{50 * (1 + status.age_s // 0.05):.0f}"
                health = (
                    f"{show(status.rate_hz, 'Hz', 2)} · {status.loss_pct:.0f} % lost · <{age} ms"
                )
                health += f" · {status.invalid:,} unread" if status.invalid else ""
                role = "warning" if status.loss_pct > 5 else "muted"
        if station.replay is not None:
            if mode == "HARDWARE":
                health, role = f"The hardware is still connected: {health}", "warning"
            mode = "REPLAY"
        self.badge.say(mode, mode)
        self._show_warnings(status)
        self.health.say(health, role)

        present, armed = bool(status and status.present), bool(status and status.armed)
        recording = station.recorder is not None
        abilities = station.link.abilities if station.link else Abilities(stops=False)
        self.arm.setEnabled(present and abilities.arms and (armed or station.replay is None))
        self.arm.setChecked(armed)  # as the platform reports it, not as it was clicked
        self.arm.setText("Armed" if armed else "Arm")
        self.record.setEnabled(present or recording)
        self.record.setChecked(recording)
        self.record.setText("● Recording" if recording else "Record")
        stops = abilities.stops and not (status and status.vehicle)
        self.stop.setEnabled(stops)
        self.stop.setText("STOP unavailable" if status and not stops else "STOP")

    def _show_warnings(self, status: LinkStatus | None) -> None:
        alarms = status.alarms if status and status.live else ()
        self.alarm.setVisible(bool(alarms))
        self.alarm.setText(f"{', '.join(alarms).capitalize()} limit")
        battery = status.battery if status else None
        self.battery.setVisible(battery is not None)
        if battery is not None:
            readings = zip(battery, ("V", "%"), strict=True)
            text = " · ".join(show(value, unit) for value, unit in readings if value is not None)
            low = battery.percent is not None and battery.percent <= _LOW_BATTERY_PCT
            self.battery.say(f"Battery {text}", "error" if low else "muted")

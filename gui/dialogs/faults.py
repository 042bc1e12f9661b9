"""Injecting faults into the simulator, for teaching and for tests."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QWidget

from gui.dialogs.base import Dialog
from gui.station import Station
from gui.widgets.basics import STRETCH, Card, Label, button, column, row
from gui.widgets.entry_editors import wheel_grid
from gui.widgets.fields import Form, NumberField
from hardware.virtual.faults import LINE_FAULTS, WHEELS, Fault
from model.base.errors import InputError
from model.base.units import AXES

_NUDGE_S = 0.5


class FaultsDialog(Dialog):
    """A dialog that degrades the simulator's link, fails its wheels, nudges it or restarts it."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent, "Faults and nudges")
        self._station = station
        platform, present = station.platform, station.link.parameters if station.link else {}
        self.fields, line = {}, Form()
        for fault in LINE_FAULTS:
            field = self.fields[fault.wire] = NumberField(fault.title, present.get(fault.wire, 0))
            field.editingFinished.connect(partial(self._set, fault))
            line.add(
                fault.title,
                field,
                fault.unit,
                f"It applies in each direction, and is at most {fault.highest:g}.",
            )

        self.wheels = [QCheckBox(f"{name.upper()} has failed") for name in platform.wheel_names]
        wheels = QWidget()
        wheel_grid(wheels, self.wheels)
        for place, box in enumerate(self.wheels):
            box.setChecked(bool(int(present.get(WHEELS.wire, 0)) >> place & 1))
            box.setEnabled(platform.wheels is not None)
            box.clicked.connect(self._fail_wheels)

        usual = 2 * float(platform.top_wheel_torque_nm[0]) if platform.wheels else 1.0
        self.torque = NumberField("the torque", usual)
        self.nudges = {
            axis: button(axis.title(), partial(self._nudge, axis)) for axis in platform.axes
        }
        push = row(self.torque, Label(f"N·m for {_NUDGE_S:g} s on", "muted"), *self.nudges.values())
        self.restart = button("Restart it", self._restart, "Restart it as after a power cut.")
        self.setLayout(
            column(
                Card("Line", line),
                Card("Wheels", wheels),
                Card("Nudge", push),
                row(self.restart, STRETCH, button("Close", self.close)),
                margin=12,
            )
        )
        station.link_changed.connect(self.close)

    def _set(self, fault: Fault) -> None:
        with self._station.reporting():
            if not 0 <= (value := self.fields[fault.wire].optional() or 0.0) <= fault.highest:
                raise InputError(f"{fault.title} must be from 0 to {fault.highest:g} {fault.unit}")
            if (
                self._station.link is not None
            ):  # Faults can be cleared even when no data gets through.
                self._station.link.set_fault(fault.wire, value)

    def _fail_wheels(self) -> None:
        which = sum(box.isChecked() << place for place, box in enumerate(self.wheels))
        with self._station.reporting():
            self._station.live_link().set_fault(WHEELS.wire, which)

    def _nudge(self, axis: str) -> None:
        with self._station.reporting():
            torque = [self.torque.value() * (each == axis) for each in AXES]
            self._station.live_link().nudge(torque, _NUDGE_S)

    def _restart(self) -> None:
        with self._station.reporting():
            self._station.live_link().restart_simulator()

"""The controls of a replay."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QSlider

from gui.station import Station
from gui.widgets.basics import Label, button, hinted, row
from gui.widgets.fields import Choice

_SPEEDS = ("0.1", "0.25", "0.5", "1", "2", "5", "10", "50")
_POSITIONS = 100_000
_LONGEST_NAME = 40


class ReplayBar(QFrame):
    """A bar that plays, pauses, seeks and ends a replay. It is hidden while there is none."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station, self._ticked_at = station, time.monotonic()
        self.setObjectName("card")
        self._name, self._clock = Label(role="strong"), Label(role="muted")
        self._clock.setMinimumWidth(120)
        self.play = button("Pause", self._toggle)
        self.play.setMinimumWidth(64)
        self.position = hinted(QSlider(Qt.Orientation.Horizontal), "Drag to any moment of the run.")
        self.position.setRange(0, _POSITIONS)
        self.position.setSingleStep(_POSITIONS // 500)
        self.position.setPageStep(_POSITIONS // 20)
        self.speed = Choice({factor: f"{factor}×" for factor in _SPEEDS}, narrow=False)
        self.leave = button("End the replay", lambda: station.show_replay(None))
        parts = self._name, self.play, (self.position, 1), self._clock, self.speed, self.leave
        self.setLayout(row(*parts, gap=10, margin=6))
        self.position.valueChanged.connect(self._seek)
        station.replay_changed.connect(self._begin)
        self._begin()

    def _begin(self) -> None:
        replay = self._station.replay
        self.setVisible(replay is not None)
        self._name.setText(replay.run.name[:_LONGEST_NAME] if replay else "")
        self.speed.choose("1")

    def _toggle(self) -> None:
        if replay := self._station.replay:
            replay.play(not replay.playing)

    def _seek(self, position: int) -> None:
        if replay := self._station.replay:
            replay.seek(replay.first_s + (replay.last_s - replay.first_s) * position / _POSITIONS)

    def refresh(self) -> None:
        """Advance the replay by the time since the last call, and show its position."""
        before, self._ticked_at = self._ticked_at, time.monotonic()
        if (replay := self._station.replay) is None:
            return
        replay.speed = float(self.speed.key)
        gone, length = replay.now_s - replay.first_s, replay.last_s - replay.first_s
        if not self.position.isSliderDown():
            replay.advance(min(self._ticked_at - before, 0.5))
            self.position.blockSignals(True)
            self.position.setValue(round(_POSITIONS * gone / (length or 1.0)))
            self.position.blockSignals(False)
        self._clock.setText(f"{gone:.1f} s of {length:.1f} s")
        self.play.setText("Pause" if replay.playing else "Play")

"""The time slider and Play, which show one simulated day on the diagram."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QSlider, QWidget

from engine.model import Model
from engine.model.units import SECONDS, format_length
from engine.simulation.playback import Playback
from gui.model.times import uses_clock
from gui.theme import icon
from gui.widgets.basics import Choice, button, label, row
from gui.widgets.fields import clock_with_seconds

_STEPS = 100_000
_FRAMES_A_SECOND = 20
# At 1×, a day plays at this pace, but lasts at least that many seconds.
_ARRIVALS_A_SECOND, _SHORTEST_PLAY = 6, 20


class Player(QWidget):
    """`states` carries each station's numbers waiting and in service; none when the slider is at its start.

    `held` carries each team's number in service.
    """

    states = Signal(object)
    held = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.playback: Playback | None = None
        self._model: Model | None = None
        self.play = button("Play", self._toggle, "Show one simulated day on the diagram", symbol="play")
        self.rewind = button("Averages", self._rewind, "Back to the results over all replications")
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Time")
        self.slider.setRange(0, _STEPS)
        self.slider.setSingleStep(_STEPS // 1000)
        self.slider.setPageStep(_STEPS // 20)
        self.slider.valueChanged.connect(self.show_state)
        self.clock, self.speed = label(), Choice([("1×", 1), ("5×", 5), ("25×", 25)])
        self.speed.setAccessibleName("Speed")
        self.clock.setMinimumWidth(self.fontMetrics().horizontalAdvance("Wed 00:00:00 "))
        self._timer = QTimer(self, interval=1000 // _FRAMES_A_SECOND)
        self._timer.timeout.connect(self._advance)
        self.setLayout(row(self.play, self.speed, (self.slider, 1), self.clock, self.rewind))
        self.setEnabled(False)

    def load(self, playback: Playback | None, model: Model | None) -> None:
        self.playback, self._model = playback, model
        self.setEnabled(playback is not None)
        self._rewind()

    def show_state(self) -> None:
        step = self.slider.value()
        self.rewind.setEnabled(step > 0)
        if self.playback is None or self._model is None or step == 0:
            self.clock.setText("")
            self.states.emit({})
            self.held.emit({})
            return
        model, day = self._model, self.playback
        time = day.opens + step / _STEPS * (day.length - day.opens)
        on_clock = clock_with_seconds((model.opens + time) * SECONDS[model.time_unit])
        text = on_clock if uses_clock(model) else format_length(time, model.time_unit)
        self.clock.setText(f"{day.weekday.title()} {text}" if day.weekday else text)
        self.states.emit(self.playback.state_at(time))
        self.held.emit(self.playback.held_at(time))

    def hideEvent(self, event: QHideEvent) -> None:
        self._set_playing(False)

    def _set_playing(self, playing: bool) -> None:
        if playing != self._timer.isActive():
            self._timer.start() if playing else self._timer.stop()
            self.play.setText("Pause" if playing else "Play")
            self.play.setIcon(icon("pause" if playing else "play"))

    def _toggle(self) -> None:
        if self.slider.value() == _STEPS:
            self.slider.setValue(0)
        self._set_playing(not self._timer.isActive())

    def _rewind(self) -> None:
        self._set_playing(False)
        self.slider.setValue(0)
        self.show_state()

    def _advance(self) -> None:
        seconds = max(self.playback.arrivals / _ARRIVALS_A_SECOND, _SHORTEST_PLAY) if self.playback else 1
        self.slider.setValue(
            self.slider.value() + max(round(_STEPS / seconds / _FRAMES_A_SECOND), 1) * self.speed.value
        )
        self._set_playing(self.slider.value() < _STEPS)

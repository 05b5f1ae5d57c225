"""The board's events as rows, with names and units."""

from hardware.codes import Command, End, Ev, Hold, Lost, Out, Warn
from hardware.events import Event
from hardware.twin.timers import ticks_of
from rig.compiler.compile import Compiled
from rig.expressions.model import Type
from rig.session.sound_cues import SoundCueReader
from rig.session.variable_checks import VariableChecks
from rig.storage.rows import Row, name_and_value

_WARNINGS = {
    Warn.MAX_ON: "max_on: {} reached its max_on, and the board switched it off",
    Warn.CEILING: "water_ceiling: {} was held back by the session's water ceiling",
    Warn.DUTY: "max_duty: {} was held back by its duty limit",
    Warn.OVERFLOW: "overflow: a result on the board was too large, or was divided by zero",
    Warn.CALIBRATION: "calibration: {} was asked for an amount outside its calibration",
    Warn.BUSY: "busy: a delayed pulse or train on {} was dropped, as too many were pending",
    Warn.TOTAL: "max_total: {} was held back by the limit on its time on in a session",
}
_LOSSES = {
    Lost.EDGES: "lost_edges: input edges came faster than they could be logged",
    Lost.EVENTS: "lost_events: events came faster than the link could carry them",
    Lost.UNCOUNTED: "lost_uncounted: more were lost than the board could count",
}
_OFF, _ON, _STATE, _LEVEL = (
    code.value for code in (Ev.OUTPUT_OFF, Ev.OUTPUT_ON, Ev.STATE, Ev.LEVEL)
)
_VARIABLE, _DIMMED = Ev.VARIABLE.value, Out.DIMMED.value


class EventTranslator:
    """Turns the board's events into rows of the log.

    `offset` is the session's time at the board's start, which is not 0 after a resume.
    """

    def __init__(self, compiled: Compiled, first_trial: int = 1, offset: float = 0.0) -> None:
        self.compiled, self.rate, self.offset = compiled, compiled.rig.rate, offset
        self.trial = first_trial
        self._inputs = [str(device.name) for device in compiled.inputs]
        self._outputs = [str(output.name) for output in compiled.outputs]
        self._states = [str(state) for state in compiled.protocol.states]
        self._checks = VariableChecks(compiled)
        self._sounds = SoundCueReader(compiled) if compiled.sounds else None
        self._opened: dict[int, float] = {}
        self._first_attempt, self._waiting_for = True, ""

    def row(self, ticks: int, kind: str, name: str, value: float | None) -> Row:
        """Make a row in the present trial."""
        fields = self.offset + ticks / self.rate, self.trial, kind, name, value, ticks
        return tuple.__new__(Row, fields)  # Row(...) takes twice as long

    def rows(self, event: Event) -> list[Row]:
        """The rows for the next event. Give it every event, in order."""
        ticks, code, detail, value = event
        if code < _OFF:
            row = self.row(ticks, "input", self._inputs[code >> 1], code & 1)
            waited = code & 1 and self.compiled.inputs[code >> 1].min_width
            return [row._replace(time=max(row.time - waited, self.offset)) if waited else row]
        if code == _STATE:
            self._checks.enter(self._states[detail], ticks)
            return [self.row(ticks, "state", self._states[detail], 1)]
        if self._sounds and self._sounds.concerns(code, detail):
            cue = self._sounds.read(*event)
            return [self.row(ticks, *cue)] if cue else []
        if code == _VARIABLE:
            if site := self.compiled.draws.get(detail):
                return [self._value_row(ticks, "state_draw", site.name, value, site.type)]
            return self._variable(ticks, detail, value)
        if code in (_ON, _OFF, _LEVEL):
            return self._output(ticks, detail, value if code == _LEVEL else int(code == _ON))
        described = self._describe(code, detail, value)
        return [self.row(ticks, *described)] if described else []

    def _output(self, ticks: int, index: int, setting: int) -> list[Row]:
        output, level = self.compiled.outputs[index], float(setting > 0)
        if setting and self.compiled.program.outputs[index].flags & _DIMMED:
            duty = setting / 255
            level = round(output.calibration.amount_at(duty) if output.calibration else duty, 6)
        rows = [self.row(ticks, "output", self._outputs[index], level)]
        if setting and output.kind.makes_tones:
            hertz = round(self.compiled.encoding.hertz(setting), 2)
            rows.append(self.row(ticks, "pitch", self._outputs[index], hertz))
        if curve := output.water_calibration:
            if setting:
                self._opened[index] = ticks
            elif index in self._opened:
                volume = curve.amount_at((ticks - self._opened.pop(index)) / self.rate)
                rows.append(self.row(ticks, "water", self._outputs[index], round(volume, 3)))
        return rows

    def _value_row(self, ticks: int, kind: str, name: str, value: int, of_type: Type) -> Row:
        amount = self.compiled.encoding.value(value, of_type)
        amount = round(amount, 6) if isinstance(amount, float) else amount
        return self.row(ticks, kind, *name_and_value(name, amount))

    def _variable(self, ticks: int, register: int, value: int) -> list[Row]:
        variable, checks = self.compiled.variables[register], self._checks
        row = self._value_row(ticks, "variable", str(variable.name), value, variable.type)
        if checks.is_unknown(variable, value, ticks) and self.compiled.protocol.rules > 1:
            row = row._replace(value=None)
        rows = [row]
        for text in checks.warnings(variable, value):
            rows.append(self.row(ticks, "warning", text, 1))
        return rows

    def _describe(self, code: int, detail: int, value: int) -> tuple[str, str, float | None] | None:
        compiled = self.compiled
        match code:
            case Ev.TRIAL:
                self.trial, self._first_attempt = value, True
                return "trial", "start", value
            case Ev.ATTEMPT:
                first, self._first_attempt = self._first_attempt, False
                return None if first else ("trial", "retry", self.trial)
            case Ev.TRIAL_END:
                return "trial", "end", self.trial
            case Ev.SHOW if detail:
                return "cue", compiled.encoding.names[detail], 1
            case Ev.COUNT | Ev.READING:
                meters = round(value * compiled.inputs[detail].step, 6)
                return "distance" if code == Ev.COUNT else "reading", self._inputs[detail], meters
            case Ev.BLIP:
                return "blip", self._inputs[detail], 1
            case Ev.TIMER_START:
                seconds = round(ticks_of(value) / self.rate, 6)
                return "timer", f"{compiled.timers[detail]}=start", seconds
            case Ev.TIMER_CANCEL | Ev.TIMER_DONE:
                what = "done" if code == Ev.TIMER_DONE else "cancel"
                return "timer", f"{compiled.timers[detail]}={what}", None
            case Ev.HOLD:
                self._waiting_for = Hold(detail).name.lower()
                return "wait", self._waiting_for, 1
            case Ev.PROCEED:
                return "wait", self._waiting_for, 0
            case Ev.PAUSE:
                return "command", "pause" if detail else "resume", 1
            case Ev.GIVE | Ev.PULSE:
                verb = "give" if code == Ev.GIVE else "pulse"
                return "command", f"{verb}={self._outputs[detail]}", round(value / self.rate, 9)
            case Ev.WARNING:
                text = _WARNINGS[Warn(value)].format(*self._outputs[detail : detail + 1])
                return "warning", text, 1
            case Ev.LOST if detail != Lost.TIMINGS:
                return "warning", _LOSSES[Lost(detail)], value
            case Ev.REFUSED:
                return "warning", f"refused: the board did not carry out {Command(detail).name}", 1
            case Ev.POSITION:
                self.trial = max(value, self.trial)
            case Ev.END:
                return "board", End(detail).name.lower(), 1
        return None

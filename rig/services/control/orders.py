"""What each order does to a session. Values come as a person types them, units and all."""

from collections.abc import Mapping
from typing import Any

from rig.compiler.compile import Compiled
from rig.devices.model import Output
from rig.errors import BadInput, Place, did_you_mean
from rig.expressions.evaluate import evaluate_amount, show_value
from rig.expressions.model import PARAMETER, Type
from rig.files.document import text
from rig.session.loop import Session
from rig.session.parameter_changes import changeable_values, differences, with_changes
from rig.session.service import OrderHandler
from rig.session.trial_queue import TrialQueue
from rig.units import TIME, VOLUME, Dimension, as_quantity
from rig.virtual.worlds import HAND_SPEED, HandWorld

USUAL_DROP = 5.0  # uL
USUAL_FLUSH = 1.0  # s
LONGEST_TEXT = 2000
_ROUNDING = 0.01  # uL


def valves(compiled: Compiled) -> list[Output]:
    """A session's valves. Calibrated ones come first, as the others carry odors or air."""
    found = [output for output in compiled.outputs if output.kind.gives_water]
    return sorted(found, key=lambda valve: not valve.calibration)


def usual_drop(compiled: Compiled, valve: Output) -> float:
    """The default volume of a drop by hand: the protocol's own reward, if that is fixed."""
    for action in compiled.protocol.actions():
        if (volume := action.effect().volume) and valve.name in action.output_names:
            fixed = volume.needs <= {PARAMETER}
            if fixed and (amount := evaluate_amount(volume, compiled.protocol.values)):
                return amount
    return max(USUAL_DROP, valve.calibration.amounts[0] if valve.calibration else 0)


def usual_flush(valve: Output) -> float:
    """The default time of a flush. It stops just short of max_on, which would warn."""
    return min(USUAL_FLUSH, 0.99 * valve.max_on)


def checked_change(compiled: Compiled, settings: Mapping[str, str]) -> Compiled:
    """Compile and check a live change of parameters.

    Values that are each in range can still fail a check that the start had to pass, or make a draw
    impossible, which would end the run.
    """
    from rig.checker.static import require_no_errors  # late: most sessions never need it

    changed = with_changes(compiled, settings)
    require_no_errors(changed)
    if not changed.protocol.hook:  # a hook may keep state, so it is called for real trials only
        TrialQueue(changed, 0).draw_ahead()
    return changed


def shown_values(compiled: Compiled) -> dict[str, str]:
    """Each changeable value, as a person would type it."""
    kinds = {name: parameter.type for name, parameter in compiled.protocol.parameters.items()}
    values = changeable_values(compiled)
    return {name: show_value(value, kinds.get(name, Type())) for name, value in values.items()}


class Orders:
    """Carries out the operator's orders on one session."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self._wanted = session.compiled  # with the changes that wait for the next trial

    def carry_out(self, fields: Mapping[str, Any]) -> str:
        """Carry out an order, and say in words what was done."""
        known: dict[str, OrderHandler] = {
            "pause": self._pause,
            "resume": self._resume,
            "drop": self._drop,
            "flush": self._flush,
            "note": self._note,
            "set": self._set,
            "input": self._input,
        }
        for service in self.session.services:
            known |= service.orders()
        order = _text(fields, "order")
        if order not in known:
            raise BadInput(f'no order "{order}". {did_you_mean(order, known)}')
        return known[order](fields)

    def pending(self) -> dict[str, str]:
        """The changes that wait for the next trial."""
        wanted = shown_values(self._wanted)
        return {name: wanted[name] for name in differences(self.session.compiled, self._wanted)}

    def _pause(self, _: Mapping[str, Any]) -> str:
        self.session.pause()
        return "pauses once this trial is over"

    def _resume(self, _: Mapping[str, Any]) -> str:
        self.session.resume()
        return "goes on"

    def _drop(self, fields: Mapping[str, Any]) -> str:
        valve = self._valve(fields)
        volume = _amount(fields, "volume", VOLUME, usual_drop(self.session.compiled, valve))
        if valve.calibration and valve.calibration.covers(volume):
            self._check_ceiling(volume)
        self.session.give(valve.name, volume)
        return f"gave {volume:g} uL from {valve.name}"

    def _flush(self, fields: Mapping[str, Any]) -> str:
        valve = self._valve(fields)
        seconds = _amount(fields, "time", TIME, usual_flush(valve))
        if valve.calibration and seconds <= valve.max_on:
            self._check_ceiling(valve.calibration.amount_at(seconds))
        self.session.pulse(valve.name, seconds)
        return f"opened {valve.name} for {seconds:g} s"

    def _check_ceiling(self, volume: float) -> None:
        """Refuse water that the board would cut short after the order was reported as done."""
        ceiling = self.session.compiled.water_ceiling
        if ceiling and volume > (left := max(ceiling - self.session.water, 0)) + _ROUNDING:
            raise BadInput(
                f"that is {volume:,.1f} uL, and only {left:,.1f} uL is left under the "
                "session's water ceiling."
            )

    def _note(self, fields: Mapping[str, Any]) -> str:
        if not (note := _text(fields, "text")):
            raise BadInput("the note is empty.")
        self.session.note(note)
        return f"noted in trial {self.session.translator.trial}"

    def check_change(self, fields: Mapping[str, Any]) -> None:
        """Check a `set` before it is carried out. It may be slow, and is safe on another thread."""
        checked_change(self._wanted, _settings(fields))

    def _set(self, fields: Mapping[str, Any]) -> str:
        settings = _settings(fields)
        wanted, trial = with_changes(self._wanted, settings), self.session.translator.trial
        trials = wanted.limit("trials")
        if trials and trials <= trial and trials != self._wanted.limit("trials"):
            raise BadInput(f"this is trial {trial} already. Give more trials, or stop the session.")
        self.session.change(settings)
        self._wanted, shown = wanted, shown_values(wanted)
        changes = ", ".join(f"{name} is {shown.get(name, settings[name])}" for name in settings)
        return f"{changes} from the next trial on"

    def _input(self, fields: Mapping[str, Any]) -> str:
        name, active = _text(fields, "name"), fields.get("active")
        if not self.session.facts["simulated"]:
            raise BadInput("only a simulated session's inputs can be worked by hand.")
        if not isinstance(active, bool):
            raise BadInput("say whether the input goes on or off.")
        if any(
            device.name == name and device.kind.counts_distance
            for device in self.session.compiled.inputs
        ):
            return self._turn(name, active)
        self.session.set_input(name, active)
        self.session.log("key", name, int(active))  # so that it is not taken for a sensor's noise
        return f"{name} is {'on' if active else 'off'}"

    def _turn(self, wheel: str, turning: bool) -> str:
        port = self.session.link.port
        if not isinstance(world := getattr(port, "world", None), HandWorld):
            raise BadInput(f"{wheel} can be turned by hand only with no virtual subject on it.")
        world.turn(wheel, turning, self.session.ticks_at(port.now()))
        return f"{wheel} turns at {HAND_SPEED:g} m/s" if turning else f"{wheel} stands still"

    def _valve(self, fields: Mapping[str, Any]) -> Output:
        known = {str(valve.name): valve for valve in valves(self.session.compiled)}
        if not known:
            raise BadInput("this session has no valve.")
        name = _text(fields, "valve")
        likely = [key for key, valve in known.items() if valve.calibration] or list(known)
        if not name and len(likely) > 1:
            raise BadInput(f"say which valve, with --valve: {', '.join(likely)}.")
        if name and name not in known:
            raise BadInput(f'no valve "{name}". {did_you_mean(name, known)}')
        return known[name or likely[0]]


def _settings(fields: Mapping[str, Any]) -> dict[str, str]:
    given = fields.get("settings")
    if not isinstance(given, dict) or not given:
        raise BadInput('give a parameter and its value, like "ramp=2 s".')
    return {name: _text(given, name) for name in given}


def _text(fields: Mapping[str, Any], name: str) -> str:
    value = fields.get(name) or ""
    if not isinstance(value, str) or len(value) > LONGEST_TEXT:
        raise BadInput(f"{name[:80]} must be text, of up to {LONGEST_TEXT:,} characters.")
    return value.strip()


def _amount(fields: Mapping[str, Any], name: str, dimension: Dimension, usual: float) -> float:
    typed, place = _text(fields, name), Place(name)
    return as_quantity(text(typed, place), "the amount", place, dimension) if typed else usual

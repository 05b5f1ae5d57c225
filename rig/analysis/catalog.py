"""The measures that a protocol can name, and taking them from a session.

Where a function takes `mistakes`, a lab's measure that fails is left out, and its error is added to
that list. With no list, the error is raised.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from inspect import signature
from pathlib import Path
from typing import Any, TypeAlias

from rig.analysis.attention import Attention
from rig.analysis.conditioning import Conditioning
from rig.analysis.contrast_choices import ContrastChoices
from rig.analysis.detection import Detection
from rig.analysis.entrainment import Entrainment
from rig.analysis.error_correction import FeedbackDelay, PhaseCorrection, Synchronization
from rig.analysis.first_licks import FirstLicks
from rig.analysis.lab_measures import load_lab_measure, take_lab_measure
from rig.analysis.laser import LaserEffect
from rig.analysis.licking import Consumption, Licking
from rig.analysis.log import Log
from rig.analysis.measure import Figures, Measure, Options
from rig.analysis.peak import Peak
from rig.analysis.prediction import Prediction
from rig.analysis.pressing import Breakpoint, Pressing, PressIntervals
from rig.analysis.psychometric import Psychometric, Staircase
from rig.analysis.reproduction import Reproduction
from rig.analysis.running import Running
from rig.analysis.startle import Startle
from rig.analysis.staying import Reversals, Transitions
from rig.analysis.switching import Switching
from rig.analysis.taps import FreeTapping, Metronome, TapLatency
from rig.analysis.tuning import Tuning
from rig.analysis.waits import Waits
from rig.errors import BadInput, did_you_mean
from rig.files.document import Table, Text, as_table, as_text
from rig.language.measures import lab_file, measure_entries
from rig.language.model import Protocol
from rig.storage.stored_session import StoredSession
from rig.units import TIME, as_quantity

Mistakes: TypeAlias = list[BadInput] | None

MEASURES: dict[str, type[Measure]] = {
    "waits": Waits,
    "laser_effect": LaserEffect,
    "prediction": Prediction,
    "tap_latency": TapLatency,
    "metronome": Metronome,
    "free_tapping": FreeTapping,
    "conditioning": Conditioning,
    "consumption": Consumption,
    "entrainment": Entrainment,
    "tuning": Tuning,
    "running": Running,
    "licking": Licking,
    "peak": Peak,
    "psychometric": Psychometric,
    "staircase": Staircase,
    "contrast_choices": ContrastChoices,
    "switching": Switching,
    "reproduction": Reproduction,
    "pressing": Pressing,
    "press_intervals": PressIntervals,
    "breakpoint": Breakpoint,
    "attention": Attention,
    "reversals": Reversals,
    "transitions": Transitions,
    "first_licks": FirstLicks,
    "detection": Detection,
    "startle": Startle,
    "synchronization": Synchronization,
    "phase_correction": PhaseCorrection,
    "feedback_delay": FeedbackDelay,
}
TOTALS = {
    "trials": ("Finished trials", "count"),
    "water": ("Water", "uL"),
    "duration": ("Duration", "min"),
}
# The label of every figure that Rig ships: without those of bootstrap tests and fits, and with.
PLAIN_LABELS = TOTALS | dict(pair for kind in MEASURES.values() for pair in kind.figures.items())
LABELS = PLAIN_LABELS | dict(
    pair for kind in MEASURES.values() for pair in kind.fit_figures.items()
)


@dataclass(frozen=True)
class NamedMeasure:
    """A measure as one protocol names it."""

    kind: type[Measure]
    options: Options
    file: Path | None  # if it is a lab's own

    def take(self, log: Log, fits: bool = False) -> tuple[Measure, Figures]:
        """Compute it for a session. The measure that is returned holds the trial-by-trial data."""
        if self.file:
            return take_lab_measure(self.kind, self.file, log, self.options)
        measure = self.kind()
        return measure, measure.compute(log, **self.options) | (measure.fits() if fits else {})


@contextmanager
def set_aside(mistakes: Mistakes) -> Iterator[None]:
    """Add a BadInput to the list, if there is a list, and go on."""
    try:
        yield
    except BadInput as error:
        if mistakes is None:
            raise
        mistakes.append(error)


def named_measures(
    protocol: Protocol, mistakes: Mistakes = None, shipped_only: bool = False
) -> dict[str, NamedMeasure]:
    """Read the protocol's `measures`. Raises BadInput for one that cannot work.

    A lab's own is listed under its class's name, or as written if another class has that name.
    """
    found: dict[str, NamedMeasure] = {}
    entries = list(measure_entries(protocol.document))
    shipped = [MEASURES[name] for name, _ in entries if name in MEASURES]
    for name, node in entries:
        if shipped_only and ".py:" in name:
            continue
        with set_aside(mistakes if ".py:" in name else None):
            key = name.rpartition(":")[2]
            if file := lab_file(name):
                others = [*shipped, *(other.kind for other in found.values())]
                taken = [key for other in others for key in (*other.figures, *other.fit_figures)]
                kind = load_lab_measure(name, file, [*TOTALS, *taken])
                key = str(name) if key in found or key in MEASURES else key
            elif name not in MEASURES:
                own = "For your own, write FILE.py:CLASS, with no space." * (".py" in name)
                cure = own or did_you_mean(name, MEASURES)
                raise BadInput(f'no measure "{name}". {cure}', name.place)
            elif name in found:
                raise BadInput(f'the measure "{name}" is named twice. Keep one.', name.place)
            else:
                kind = MEASURES[name]
            given = as_table(node, f'"{name}"', name.place)
            found[key] = NamedMeasure(kind, _options(protocol, name, kind, given), file)
    return found


def _options(protocol: Protocol, name: Text, measure: type[Measure], given: Table) -> Options:
    """Every option of a measure: as the protocol gives it, or else its default."""
    kinds = {key: kind.removeprefix("optional ") for key, kind in measure.options.items()}
    options: Options = {key: key for key, kind in kinds.items() if kind != "time"}
    for key, parameter in signature(measure.compute).parameters.items():
        if key in kinds and parameter.default is not parameter.empty:
            options[key] = parameter.default
    for key, node in given.items():
        if key not in kinds:
            raise BadInput(f'"{name}" has no option "{key}". {did_you_mean(key, kinds)}', key.place)
        word = as_text(node, f'"{key}"', key.place)
        if kinds[key] == "time":
            options[str(key)] = _time(protocol, key, word)
        elif word in (known := _known(protocol, kinds[key])):
            options[str(key)] = str(word)
        else:
            raise BadInput(f'no {kinds[key]} "{word}". {did_you_mean(word, known)}', word.place)
    for need, kind in kinds.items():
        required = kind == measure.options[need] != "time"
        if need not in options or (required and options[need] not in _known(protocol, kind)):
            cure = "If yours has another name, write" if required else "Write"
            raise BadInput(
                f'the measure "{name}" needs the {kind} "{options.get(need, need)}". '
                f"{cure} {{{name}: {{{need}: {'NAME' if required else '1 s'}}}}}.",
                name.place,
            )
    return options


def _time(protocol: Protocol, key: Text, word: Text) -> float:
    parameter = protocol.parameters.get(word)
    if parameter and parameter.type.dimension == TIME and isinstance(parameter.value, float):
        return parameter.value
    if (seconds := as_quantity(word, f'"{key}"', word.place, TIME)) < 0:
        raise BadInput(f'"{key}" cannot be negative.', word.place)
    return seconds


def _known(protocol: Protocol, kind: str) -> Collection[str]:
    known: dict[str, Collection[str]] = {
        "input": protocol.inputs,
        "output": protocol.outputs,
        "state": protocol.states,
        "sound": protocol.sounds,
        "column": protocol.columns(),
        "value": [*protocol.parameters, *protocol.columns()],
    }
    return known[kind]


def _as_log(session: StoredSession | Log) -> Log:
    return session if isinstance(session, Log) else Log.of(session)


def results(session: StoredSession | Log) -> dict[str, Any]:
    """Each measure by name, with its trial-by-trial data: `Waits` for `waits`, and so on."""
    log = _as_log(session)
    return {name: named.take(log)[0] for name, named in named_measures(log.protocol).items()}


def summarize(
    session: StoredSession | Log, fits: bool = False, *, mistakes: Mistakes = None
) -> Figures:
    """A session's figures: finished `trials`, `water`, `duration`, and those of its measures.

    They are in seconds, uL, meters and shares of 1. A figure is None where there are no data for
    it. `fits` adds the bootstrap tests and curve fits.
    """
    log = _as_log(session)
    figures: Figures = {
        "trials": len(log.finished_trials),
        "water": round(sum(row.value or 0.0 for row in log.rows if row.kind == "water"), 3),
        "duration": log.end,
    }
    for named in named_measures(log.protocol, mistakes).values():
        with set_aside(mistakes):
            figures |= named.take(log, fits)[1]
    return figures

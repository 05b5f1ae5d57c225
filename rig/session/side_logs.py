"""What the board reports beside its events: analog samples, and how late its pins were.

The screens' frames are logged beside them.
"""

from collections.abc import Iterable

from hardware.codes import Ev, Lost
from hardware.events import Event
from hardware.link import Samples
from hardware.screen.model import Picture
from rig.session.event_translator import EventTranslator
from rig.session.samples import SampleSorter
from rig.storage import analog, frames, lateness
from rig.wiring.analog import sampling_of

_KINDS: dict[int, lateness.Kind] = {Ev.LATE: "late", Ev.WIDTH: "width"}


class SideLogs:
    """Makes the lines of analog.tsv, frames.tsv and lateness.tsv.

    A simulated board has no pins to be late.
    """

    def __init__(self, translator: EventTranslator, has_pins: bool) -> None:
        self._translator, sampling = translator, sampling_of(translator.compiled.inputs)
        self._sorter = sampling and SampleSorter(sampling, translator.rate, translator.offset)
        self.headers = {lateness.FILE: lateness.HEADER} if has_pins else {}
        self.headers |= {analog.FILE: analog.HEADER} if sampling else {}
        if any(stimulus.follows for stimulus in translator.compiled.protocol.stimuli.values()):
            self.headers[frames.FILE] = frames.HEADER
        self.texts: dict[str, str] = {}  # not yet written, by file

    @property
    def lost_samples(self) -> int:
        """How many samples have been lost so far."""
        return self._sorter.lost if self._sorter else 0

    def take_event(self, event: Event) -> None:
        """Note an event, if it is about a pin's timing."""
        ticks, code, detail, value = event
        translator = self._translator
        when = translator.offset + ticks / translator.rate, translator.trial
        if code in _KINDS:
            output = translator.compiled.outputs[detail].name
            row = lateness.Lateness(*when, _KINDS[code], output, value / translator.rate)
        elif (code, detail) == (Ev.LOST, Lost.TIMINGS):
            row = lateness.Lateness(*when, "unlisted", "", value)
        else:
            return
        self.add(lateness.FILE, [lateness.format_lateness(row)])

    def take_samples(self, samples: Iterable[Samples], end: int | None = None) -> None:
        """Take more samples. With the ticks of the run's `end`, they are the last."""
        if self._sorter:
            runs = self._sorter.take(samples) + ([] if end is None else self._sorter.finish(end))
            self.add(analog.FILE, map(analog.format_run, runs))

    def take_frame(self, ticks: int, screen: str, picture: Picture) -> None:
        """Note what a stimulus that follows the board looked like, from this flip on."""
        translator = self._translator
        time = translator.offset + ticks / translator.rate
        self.add(frames.FILE, [frames.format_frame(time, translator.trial, screen, picture)])

    def take_texts(self) -> dict[str, str]:
        """The text to add to each file."""
        texts, self.texts = self.texts, {}
        return texts

    def add(self, file: str, lines: Iterable[str]) -> None:
        """Add lines to a log, which may be one of a service's."""
        if text := "".join(lines):
            self.texts[file] = self.texts.get(file, "") + text

"""The base of every measure, whether shipped or a lab's own.

To add a shipped measure, write a subclass in a new module and list it in catalog.MEASURES, and
its inputs in rig.language.measures.INPUT_OPTIONS.
`rig check` and `summarize` import that module, so import NumPy only inside `fits` and `draw`.

A shipped measure differs from a lab's in three ways. Its `compute` is called even if no trial
began, and must give every figure, with None for no data. Some shipped protocol must name it, or a
test fails. And if one picture from `draw` is not enough, it can name a function in rig.report.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, TypeAlias

from rig.analysis.labels import Labels
from rig.analysis.log import Log
from rig.analysis.plot_data import Chart, Trend

Figures: TypeAlias = dict[str, float | None]
Options: TypeAlias = dict[str, Any]  # names as the protocol has them, and times in seconds
LivePlot: TypeAlias = tuple[Chart, Trend]


class Measure:
    """Figures that are computed from a session, and optionally a picture of them.

    A subclass declares `figures` and defines `compute`. Each session gets a new instance.

    `title` heads its section of a report. The default is the class's name.
    `figures` maps each figure's name to its label and the unit that reports show it in.
    `options` maps each option to what it is: "time", or the name of an "input", "output", "state",
    "sound", "column" or "value" (a parameter or a column). The protocol must have such a name,
    unless the kind is written as in "optional input".
    """

    title: ClassVar[str] = ""
    figures: ClassVar[Labels] = {}
    options: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls) -> None:
        cls.title = cls.title or cls.__name__

    def compute(self, log: Log, *args: Any, **options: Any) -> Figures:
        """Return the figures by name, in seconds, uL, meters and shares of 1; None for no data.

        Every option comes as a keyword. One that the protocol leaves out has the default in this
        method's signature, or else its own name. Keep on `self` whatever `draw` will need.
        """
        raise NotImplementedError

    def draw(self, axes: Any) -> None:
        """Draw the report's picture on Matplotlib axes. It is called after `compute`."""

    # The rest is for shipped measures. It is no part of the public API.
    fit_figures: ClassVar[Labels] = {}  # those that `fits` gives
    curves: ClassVar[Mapping[str, Sequence[str]]] = {}  # by picture; the default is every figure
    report_charts: ClassVar[str] = ""  # in place of `draw`: "module:function" in rig.report
    raster_by_beat: ClassVar[bool] = False  # whether the console's raster has a line for each cue

    def fits(self) -> Figures:
        """The figures from bootstrap tests and curve fits, which are slower and need NumPy."""
        return {}

    def live_plot(self, log: Log, options: Options) -> LivePlot:
        """The console's plot of the recent rows, after `compute`. A measure need not have one."""
        raise NotImplementedError

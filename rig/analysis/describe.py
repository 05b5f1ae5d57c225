"""Descriptive statistics that give None, never a made-up number, when the data are too few."""

import math
import statistics
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TypeAlias

Figures: TypeAlias = dict[str, float | None]


class Result(ABC):
    """What a measure finds in a session."""

    @abstractmethod
    def figures(self) -> Figures: ...

    def fits(self) -> Figures:
        """Bootstrap tests and curve fits, which are slower and need NumPy."""
        return {}


def mean(values: Sequence[float]) -> float | None:
    return statistics.fmean(values) if values else None


def median(values: Sequence[float]) -> float | None:
    return statistics.median(values) if values else None


def sd(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    center = statistics.fmean(values)
    return math.sqrt(math.fsum((value - center) ** 2 for value in values) / (len(values) - 1))


def cv(values: Sequence[float]) -> float | None:
    spread, center = sd(values), mean(values)
    return spread / center if spread is not None and center else None


def share(answers: Iterable[bool]) -> float | None:
    return mean(list(answers))


def intervals(times: Iterable[float]) -> list[float]:
    return [elapsed(earlier, later) for earlier, later in pairwise(times)]


def elapsed(earlier: float, later: float) -> float:
    """Rounded, so that a difference of two logged times compares exactly with a limit."""
    return round(later - earlier, 9)

"""What a user may choose about a tracker, checked in one place."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

from tracker.quoting import quoted

Level = Literal["circle", "community", "region"]
LEVELS: tuple[Level, ...] = get_args(Level)
WEIGHT_SCALES = ("linear", "sqrt", "log", "none", "auto")
# An edge leaves this many half-lives after its last event, when a thousandth of its weight is left.
HALF_LIVES_KEPT = 10


@dataclass(frozen=True)
class Settings:
    """``window`` and ``half_life`` are seconds of event time. With neither, edges stay until they are deleted."""

    window: float | None = None
    cohesion: float = 0.5
    overlap: float = 0.5
    weights: str = "auto"
    min_size: int = 5
    half_life: float | None = None
    levels: bool = False
    max_size: int | None = None  # of a circle; it turns the levels on

    def __post_init__(self) -> None:
        for name in ("window", "half_life"):
            value = getattr(self, name)
            if value is not None and not (_is_finite(value) and value > 0):
                raise ValueError(f"{name} must be a positive duration such as '90d', not {value!r}")
        for name in ("cohesion", "overlap"):
            value = getattr(self, name)
            if not (_is_finite(value) and value >= 0):
                raise ValueError(f"{name} must be a finite number from 0 up, not {value!r}")
        if self.weights not in WEIGHT_SCALES:
            raise ValueError(f"weights must be one of {', '.join(WEIGHT_SCALES)}, not {self.weights!r}")
        if not (type(self.min_size) is int and 2 <= self.min_size < 2**30):
            raise ValueError(f"min_size must be a whole number from 2 up, not {self.min_size!r}")
        if self.max_size is not None and not (type(self.max_size) is int and 2 <= self.max_size < 2**30):
            raise ValueError(f"max_size must be a whole number from 2 up, not {self.max_size!r}")
        if not isinstance(self.levels, bool):
            raise ValueError(f"levels must be true or false, not {self.levels!r}")
        object.__setattr__(self, "levels", self.levels or self.max_size is not None)

    def without_levels(self) -> "Settings":
        return replace(self, levels=False, max_size=None)

    def check_change_to(self, other: "Settings") -> None:
        """Raises ValueError if a state built with these settings lacks what the others need."""
        if other.half_life != self.half_life:
            raise ValueError("the half-life cannot be changed: each edge keeps its faded total, and not its events")
        if self.window is None and other.window is not None:
            raise ValueError("a window cannot be added: a state without one does not keep the times of its events")
        if (other.window or math.inf) > (self.window or math.inf):
            raise ValueError("the window cannot be made longer or turned off: the events that have left it are gone")

    @property
    def retention(self) -> float | None:
        """How long an event stays in the graph."""
        return _least(self.window, self.half_life and HALF_LIVES_KEPT * self.half_life)

    @property
    def memory(self) -> float | None:
        """How long an event matters: the span against which a change of community counts as lasting."""
        return _least(self.window, self.half_life and 2 * self.half_life)


def checked_level(level: object) -> Level:
    for known in LEVELS:
        if level == known:
            return known
    raise ValueError(f"a level is one of {', '.join(LEVELS)}, not {quoted(level)}")


def _least(*spans: float | None) -> float | None:
    return min((span for span in spans if span is not None), default=None)


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)

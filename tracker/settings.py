"""What a user may choose about a tracker, checked in one place."""

import math
from dataclasses import dataclass

WEIGHT_SCALES = ("linear", "sqrt", "log", "none")


@dataclass(frozen=True)
class Settings:
    """``window`` is in seconds of event time; None keeps edges until they are deleted."""

    window: float | None = None
    cohesion: float = 0.6
    overlap: float = 0.35
    weights: str = "linear"
    min_size: int = 5

    def __post_init__(self) -> None:
        if self.window is not None and not (_is_finite(self.window) and self.window > 0):
            raise ValueError(f"window must be a positive duration such as '90d', not {self.window!r}")
        for name in ("cohesion", "overlap"):
            value = getattr(self, name)
            if not (_is_finite(value) and value >= 0):
                raise ValueError(f"{name} must be a finite number from 0 up, not {value!r}")
        if self.weights not in WEIGHT_SCALES:
            raise ValueError(f"weights must be one of {', '.join(WEIGHT_SCALES)}, not {self.weights!r}")
        if not (type(self.min_size) is int and 2 <= self.min_size < 2**30):
            raise ValueError(f"min_size must be a whole number from 2 up, not {self.min_size!r}")


def _is_finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)

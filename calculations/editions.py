"""The engine's editions. Each run records its own, so that what it published replays after a rule is corrected."""

from enum import IntEnum

from calculations.errors import CalculationError


class Edition(IntEnum):
    """Add one with any release that corrects a result, and keep the old rule for earlier editions."""

    FIRST = 1
    SECOND = 2

    @classmethod
    def named(cls, recorded: str) -> "Edition":
        try:
            return cls(int(recorded))
        except ValueError:
            raise CalculationError(f"It was calculated by engine {recorded}, which needs a later release.") from None


CURRENT = max(Edition)

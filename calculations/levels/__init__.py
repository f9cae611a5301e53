"""Levels, divisors and shares, day by day."""

from calculations.levels.calculation import Calculation
from calculations.levels.instructions import Instruction
from calculations.levels.state import State
from calculations.levels.waiting import Target

__all__ = ["Calculation", "Instruction", "State", "Target"]

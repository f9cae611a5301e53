"""Our levels held against another calculator's, with the likely cause of each break.

1. `comparing` finds the days on which the two returns differ.
2. `quotes`, `dividends`, `events` and `holdings` list what the other side might have done differently, each as the
   gap that it would open between the two levels on that day and the next ones.
3. `weighing` holds those against the gap that did open, and `verdicts` names a cause only where one stands out.
4. What is explained is taken out of the gap, so that its reversal or drift is traced back to it.
"""

from calculations.reconciliation.comparing import reconcile
from calculations.reconciliation.constituents import differing_weights
from calculations.reconciliation.results import Break, Cause, Comparison, Explanation, Reconciliation, Weighing
from calculations.reconciliation.theirs import Constituent, Level, constituents_of, levels_of

__all__ = [
    "Break",
    "Cause",
    "Comparison",
    "Constituent",
    "Explanation",
    "Level",
    "Reconciliation",
    "Weighing",
    "constituents_of",
    "differing_weights",
    "levels_of",
    "reconcile",
]

"""Who gets the places of one ranking.

1. Those ranked `always_within` or better.
2. Members ranked `members_within` or better: in order up to the count or, without `always_within`, all of them.
3. The best others, up to the count.
4. Newcomers past `max_additions` give their places back to the best members that were left out.
"""

import numpy as np

from calculations.arrays import Mask
from calculations.figures import counted
from calculations.rulebook.selection import Rank


class Places:
    def __init__(self, rule: Rank, members: Mask) -> None:
        """`members` is in the order of the ranking, as is all else here."""
        self._rule = rule
        place = np.arange(1, len(members) + 1)
        sure = place <= (rule.always_within or 0)
        buffered = members & ~sure & (place <= (rule.members_within or 0))
        first = sure | (buffered if rule.always_within is None else _best(buffered, rule.count - int(sure.sum())))
        chosen = first | _best(~first, rule.count - int(first.sum()))
        newcomers, leavers = chosen & ~members, members & ~chosen
        excess = 0 if rule.max_additions is None else int(newcomers.sum()) - rule.max_additions
        spared = _best(leavers, excess)
        put_off = _best(newcomers[::-1], int(spared.sum()))[::-1]
        self.taken: Mask = (chosen | spared) & ~put_off
        self._members, self.chosen, self._changed = members.tolist(), chosen.tolist(), (spared | put_off).tolist()
        self._newcomers = np.cumsum(newcomers)
        self._held_below = int(first[rule.count :].sum())
        self._last_chosen = int(place[chosen].max(initial=1))
        self._last_place = int(place[chosen & ~(first & buffered)].max(initial=0))

    def needed(self, at: int) -> int:
        """The worst place with which the one at this position gets in, before any limit on additions."""
        rule, place = self._rule, at + 1
        limit = rule.members_within if rule.members_within and self._members[at] else rule.count
        if self.chosen[at] or place > limit:
            return limit
        return self._last_chosen if limit > rule.count else max(self._last_place, 1)

    def why(self, at: int) -> str:
        """What the one at this position needs."""
        rule, place, member = self._rule, at + 1, self._members[at]
        if self._changed[at]:
            most = f"{counted(rule.max_additions or 0, 'newcomer')} at most may join"
            if member:
                return f"and keeps its place, as {most}"
            return f"but it is newcomer number {self._newcomers[at]}, and {most} while a member is left out"
        if rule.always_within and place <= rule.always_within:
            return f"and the best {rule.always_within} are always chosen"
        if rule.members_within and member:
            if place <= rule.members_within and not self.chosen[at]:
                return f"within the members' {rule.members_within}, but better ones fill all {rule.count} places"
            return f"a member needs {rule.members_within} or better"
        if self.chosen[at] or place > rule.count:
            return f"needs {rule.count} or better"
        held = f"but buffered members ranked below {rule.count} hold {counted(self._held_below, 'place')}"
        if self._last_place:
            return f"{held}, so a newcomer needs {self._last_place} or better"
        return f"{held}, which leaves none for a newcomer"


def _best(among: Mask, count: int) -> Mask:
    best: Mask = among & (np.cumsum(among) <= count)
    return best

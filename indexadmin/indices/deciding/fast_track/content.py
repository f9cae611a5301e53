from dataclasses import dataclass

from indexadmin.indices.deciding.rebalance.content import Rebalance


@dataclass(frozen=True, kw_only=True)
class FastTrack(Rebalance):
    kind = "extraordinary_event"
    matter = "fast track "
    only_adds = True

    fast_track: str  # the security
    rationale: str

    def summary(self) -> list[str]:
        return [*super().summary(), self.rationale]

from dataclasses import dataclass

from indexadmin.governance.kinds import Content


@dataclass(frozen=True)
class MethodologyReview(Content):
    kind = "methodology_review"

    findings: str
    version: int

    def summary(self) -> list[str]:
        return [f"Version {self.version} of the rulebook has been reviewed.", self.findings]

from dataclasses import dataclass

from indexadmin.governance.kinds import Content


@dataclass(frozen=True)
class OwnNotice(Content):
    kind = "notice"

    headline: str
    text: str

    def summary(self) -> list[str]:
        return [f"This is issued to the index's readers word for word, under the heading “{self.headline}”:", self.text]

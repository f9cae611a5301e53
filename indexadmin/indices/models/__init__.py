from indexadmin.indices.models.indices import Index, Licence, PoolEntry, RulebookVersion, Trial
from indexadmin.indices.models.runs import Close, Composition, IntradayLevel, Level, Opening, ReviewRecord, Run

__all__ = [
    "Close",
    "Composition",
    "Index",
    "IntradayLevel",
    "Level",
    "Licence",
    "Opening",
    "PoolEntry",
    "ReviewRecord",
    "RulebookVersion",
    "Run",
    "Trial",
]

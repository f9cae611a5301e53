from indexadmin.indices.models.findings import Acceptance, Scrutiny
from indexadmin.indices.models.indices import Appointment, Index, Licence, PoolEntry, RulebookVersion, Statement, Trial
from indexadmin.indices.models.openings import IntradayLevel, Opening
from indexadmin.indices.models.parallel import ParallelResult, ParallelRun
from indexadmin.indices.models.runs import Close, Composition, Level, ReviewRecord, Run

__all__ = [
    "Acceptance",
    "Appointment",
    "Close",
    "Composition",
    "Index",
    "IntradayLevel",
    "Level",
    "Licence",
    "Opening",
    "ParallelResult",
    "ParallelRun",
    "PoolEntry",
    "ReviewRecord",
    "RulebookVersion",
    "Run",
    "Scrutiny",
    "Statement",
    "Trial",
]

"""What is dear to work out and is asked for often, kept where all processes find it. No level rests on it."""

import pickle
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, TypeVar, cast

from django.db import connection
from django.utils.crypto import constant_time_compare, salted_hmac

from calculations.archive.stepping import ENGINE_VERSION
from calculations.evidence.hashing import digest
from indexadmin import __version__
from indexadmin.core import clock
from indexadmin.core.models import Remembered

Result = TypeVar("Result")
_KEPT_FOR = timedelta(days=60)
_SIGNATURE_BYTES = 32
_TABLE = Remembered._meta.db_table


def mark_of(inputs: object) -> str:
    return digest(repr((__version__, ENGINE_VERSION, inputs)))


def recall(slot: str, inputs: object = None) -> Any:
    """None where nothing is kept for these inputs, which may be so at any time."""
    mark = mark_of(inputs)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT value FROM {_TABLE} WHERE slot = %s AND mark = %s", [slot, mark])
        (stored,) = cursor.fetchone() or (b"",)
    signature, pickled = stored[:_SIGNATURE_BYTES], stored[_SIGNATURE_BYTES:]
    return pickle.loads(pickled) if constant_time_compare(signature, _signature(slot, mark, pickled)) else None


def _signature(slot: str, mark: str, pickled: bytes) -> bytes:
    """Or whoever can edit the database could change a page's figures unseen, and run code by a pickle."""
    return salted_hmac(f"remembered {mark} {slot}", pickled, algorithm="sha256").digest()


def keep(slot: str, value: object, inputs: object = None) -> None:
    mark, pickled = mark_of(inputs), pickle.dumps(value)
    row = Remembered(slot=slot, mark=mark, value=_signature(slot, mark, pickled) + pickled, kept_at=clock.now())
    Remembered.objects.bulk_create(
        [row], update_conflicts=True, unique_fields=["slot"], update_fields=["mark", "value", "kept_at"]
    )


def remembered(slot: str, inputs: object, work_out: Callable[[], Result]) -> Result:
    """A slot holds one result, for as long as the `repr` of its inputs stays the same."""
    if (kept := recall(slot, inputs)) is None:
        keep(slot, kept := (work_out(),), inputs)
    return cast("Result", kept[0])


def marks(prefix: str) -> dict[str, tuple[str, datetime]]:
    """Of the slots that begin so, each with when it was kept."""
    rows = Remembered.objects.filter(slot__startswith=prefix).values_list("slot", "mark", "kept_at")
    return {slot: (mark, kept_at) for slot, mark, kept_at in rows}


def forget_the_old() -> None:
    Remembered.objects.filter(kept_at__lt=clock.now() - _KEPT_FOR).delete()

from ocbac._core._store import Store
from ocbac._core._streams import Streams
from ocbac._model.samples import Counts, Floats

def encode(
    block: Counts,
    rows: Floats,
    fields: list[bytes],
    streams: Streams,
    whole_calls: bool,
    check: int,
    trials: bool = False,
) -> tuple[bytes, int]:
    """The lines for the block's first replications, and the new check. `fields` are the labels."""

def scan(
    text: bytes,
    start: int,
    check: int,
    store: Store,
    gaps: bool,
    trials: dict[tuple[bytes, int], Floats],
) -> tuple[int, int, int]:
    """Put every whole call in `store` or `trials`, up to the first line that is no sound row.

    Gives the end of the last whole call, the check there, and the start of that row.
    """

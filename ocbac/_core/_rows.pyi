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
) -> tuple[bytes, int]:
    """The lines for the block's first replications, and the new check. `fields` are the labels."""

def scan(text: bytes, check: int, store: Store, gaps: bool) -> tuple[int, int, int]:
    """Put every whole call in `store`, up to the first row that is not sound.

    Gives the end of the last whole call, the check there, and the start of that row.
    """

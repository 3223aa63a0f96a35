from ocbac._core._outputs import Layout
from ocbac._model.samples import Floats

class Reader:
    """The first sound value settles the layout, and every later one must keep to it."""

    #: The outputs that the question names. Set it before the layout is known.
    asked: tuple[str, ...]

    def __init__(self, asked: tuple[str, ...] = ()) -> None: ...
    @property
    def layout(self) -> Layout | None: ...
    def expect(self, layout: Layout | None) -> None: ...
    def rows(self, returned: object, n: int) -> Floats:
        """A row for each of n replications. Raises `BadOutput`."""

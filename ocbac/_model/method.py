"""What shared code may ask a method. It never asks which class the method is."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import ClassVar

from numpy.typing import ArrayLike

from ocbac._checks import whole_number
from ocbac._model.claim import Claim
from ocbac._model.ending import Ending
from ocbac._model.parameters import Parameters
from ocbac._model.samples import MAX_DESIGNS, Floats, Samples
from ocbac._model.support import Support


@dataclass(frozen=True)
class Method:
    """A selection method. Its fields are its own settings."""

    name: ClassVar[str]

    # Arguments and defaults.
    #: The optional arguments of `select_best` that it can use, besides `crn` and `batch`.
    _arguments: ClassVar[frozenset[str]]
    _default_n0: ClassVar[int] = 10
    _default_crn: ClassVar[bool] = False
    #: With no budget, a live run ends at so many observations or first stages, whichever is more.
    _default_cap: ClassVar[tuple[int, int]] = (10_000_000, 500)
    _most_designs: ClassVar[int] = MAX_DESIGNS
    #: It must know the true means and variances.
    _needs_truth: ClassVar[bool] = False
    #: Summary statistics cannot stand in for its first stage.
    _needs_outputs: ClassVar[bool] = False

    # How it runs. One that neither allocates nor takes rows in order only analyses finished data.
    #: It can say how to spend any number of replications, whatever the counts so far.
    _allocates: ClassVar[bool] = False
    #: It takes a table's rows in order, as if it had asked for them.
    _in_order: ClassVar[bool] = False
    #: Its proof holds at any counts, so of a table it takes every row at once after all.
    _takes_all_rows: ClassVar[bool] = False
    #: Results decide what it runs next, so it has a history.
    _in_rounds: ClassVar[bool] = True
    #: The results decide how its replications are shared among the designs.
    _adapts_shares: ClassVar[bool] = True
    #: It first searches a grid, and its designs are the finalists.
    _searches: ClassVar[bool] = False
    #: It drops designs for good.
    _screens: ClassVar[bool] = False
    #: Each round asks the same of every survivor, so the next ones can be run ahead.
    _lockstep: ClassVar[bool] = False
    #: `needed` is the most that it can take.
    _bounds_needed: ClassVar[bool] = False
    #: Under common random numbers it ranks by paired differences, not by plain means.
    _ranks_by_pairs: ClassVar[bool] = False
    #: It stops on `loss_bound`, which for it ignores any pairing.
    _bounds_loss: ClassVar[bool] = False
    #: It settles the comparisons that a question lists, and says what tolerance it has proved.
    #: Its rule may change between releases, so a stored result holds its history.
    _compares: ClassVar[bool] = False
    #: By a question's name, the C procedure that answers it, if not the one of the method's name.
    _procedures: ClassVar[Mapping[str, str]] = {}

    # Wording.
    _title: ClassVar[str]
    #: Why a design with a better mean may not be the choice, if the method has its own reason.
    _choice_rule: ClassVar[str] = ""
    #: What its picture of kind "paths" shows: "triangles", "bets", "bounds" or "differences".
    _paths: ClassVar[str] = ""
    #: Follows "Run 40 more replications."
    _about_needed: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is int:
                value = whole_number(field.name, getattr(self, field.name), 1, 1_000_000)
                object.__setattr__(self, field.name, value)

    @property
    def _picks(self) -> int:
        """Its `m`, if it has one."""
        return getattr(self, "m", 1)

    @property
    def _support(self) -> Support | None:
        """The range that the objective was declared to lie in."""
        return getattr(self, "support", None)

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        """Refuse a call that it cannot serve."""
        if k > self._most_designs:
            raise ValueError(
                f"method {self.name!r} handles at most {self._most_designs:,} designs, not {k:,}"
            )
        if self._picks >= k:
            raise ValueError(f"m must be at most {k - 1} with {k} designs, not {self}")

    def _check_question(self, settings: Parameters) -> None:
        """Refuse a combination of arguments, each of which it can use."""

    def _core_name(self, settings: Parameters) -> str:
        return self._procedures.get(settings.question.name, self.name)

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        """Those that its C file names, beside the question's."""
        return {}

    def _certain_count(self, settings: Parameters, k: int) -> int | None:
        """The raw outputs that each design gets whatever the results, if that is known."""
        return None

    def _claim(self, settings: Parameters, samples: Samples) -> Claim | None:
        """What it promises of a finished run. Whether a run carries it is decided elsewhere."""
        return None

    def _why_no_claim(self, settings: Parameters, ending: Ending) -> str:
        """The summary's words where `_claim` is None."""
        raise NotImplementedError

    def _caveats(self, settings: Parameters, samples: Samples) -> list[str]:
        """Notes of its own."""
        return []

    def _triangle(self, settings: Parameters, k: int, differences: Floats) -> tuple[float, float]:
        """A pair goes on while |sum of r differences| <= max(0, intercept - slope * r)."""
        raise NotImplementedError

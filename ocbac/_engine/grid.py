"""`Grid`: designs as the combinations of factors' levels, listed only when that is needed."""

import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ocbac._checks import unknown_name
from ocbac._journal.identity import text_of
from ocbac._model.labels import shorten
from ocbac._model.samples import MAX_DESIGNS
from ocbac._text import count_text, shown

#: A combination, as the position of each factor's level.
Point = tuple[int, ...]

_LONGEST_SETTING = 80
#: A float tells this many positions apart.
_MOST_LEVELS = 2**50
#: `where` is put to every combination up to the first count, and to a sample of a larger grid. It
#: is never put to more than the second.
_SURVEYED, _MOST_LISTED = 100_000, 30_000_000
#: A survey that has found this many allowed combinations knows their share to about 2%.
_ENOUGH_FOUND = 2_500


def named_levels(text: str, names: Iterable[object]) -> dict[str, str] | None:
    """From "a=1, b=2". None if the text does not begin with one of the names."""
    pattern = "|".join(re.escape(str(name)) for name in names)
    before, *parts = re.split(rf"(?:^|,)\s*({pattern})\s*=", text)
    return None if before else dict(zip(parts[::2], parts[1::2], strict=True))


def setting_text(value: object) -> str:
    text = value if isinstance(value, str) else text_of(value)
    return shorten(" ".join(text.split()) if "\n" in text else text, _LONGEST_SETTING)


def _is_number(level: object) -> bool:
    return isinstance(level, numbers.Number) and not isinstance(level, complex)


def _is_set(levels: object) -> bool:
    """A dict's keys have an order, and so are none."""
    return isinstance(levels, Set) and not hasattr(levels, "mapping")


class Factor(NamedTuple):
    name: str
    #: From the lowest to the highest, if they are ordered.
    levels: Sequence[Any]
    ordered: bool
    #: The levels' positions, in the order in which they were given.
    given: Sequence[int]
    #: What stands for each level in a label. None for a range.
    texts: Sequence[str] | None

    def text(self, position: int) -> str:
        return str(self.levels[position]) if self.texts is None else self.texts[position]

    def position(self, wanted: Any) -> int | None:
        """Of a level that is given as itself, or as text."""
        text = setting_text(wanted).strip()
        if self.texts is not None and text in self.texts:
            return self.texts.index(text)
        try:
            number = float(text)
        except ValueError:
            return None
        if isinstance(self.levels, range):
            whole = number.is_integer() and int(number) in self.levels
            return self.levels.index(int(number)) if whole else None
        equal = (at for at, each in enumerate(self.levels) if _is_number(each) and each == number)
        return next(equal, None)


def _listed_levels(name: str, given: Any) -> tuple[Any, ...]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise TypeError(
            f"the levels of {name} must be a list or a range, not {shown(given)}. For a single "
            f"level, write {name}=[{shown(given)}]"
        )
    if _is_set(given):
        given = sorted(
            given, key=lambda each: (0, each) if _is_number(each) else (1, text_of(each))
        )
    levels = tuple(islice(given.tolist() if hasattr(given, "tolist") else given, MAX_DESIGNS + 1))
    if len(levels) > MAX_DESIGNS:
        raise ValueError(f"{name} has more than {MAX_DESIGNS:,} levels. Give them as a range")
    return levels


def _level_texts(name: str, levels: Sequence[Any]) -> list[str]:
    """Levels may differ and yet read alike, as two lambdas do. Those are numbered."""
    texts = [setting_text(level) for level in levels]
    first_equal: dict[Any, int] = {}
    first_alike: dict[str, int] = {}
    for at, level in enumerate(levels):
        if _is_number(level) and level != level:
            raise ValueError(f"a level of {name} is NaN. Remove it, or use None")
        try:
            twin = first_equal.setdefault(level, at)
        except TypeError:
            twin = first_equal.setdefault((type(level), text_of(level)), at)
        if twin != at:
            raise ValueError(f"{name} has the level {shown(level)} twice. Remove one")
        if (twin := first_alike.setdefault(text := texts[at], at)) != at:
            texts[twin], texts[at] = f"{text} [{twin}]", f"{text} [{at}]"
    return texts


def _factor(name: str, given: Any) -> Factor:
    levels = given if isinstance(given, range) else _listed_levels(name, given)
    if not levels:
        raise ValueError(f"{name} has no levels, as {shown(given)} is empty. Give it at least one")
    if isinstance(levels, range):
        if levels[_MOST_LEVELS:]:
            raise ValueError(f"{name} has more than 2**50 levels. Take a larger step")
        step = 1 if levels.step > 0 else -1
        return Factor(name, levels[::step], True, range(len(levels))[::step], None)
    texts, order = _level_texts(name, levels), list(range(len(levels)))
    ordered = getattr(getattr(given, "dtype", None), "ordered", None)
    if ordered:
        rank = {level: at for at, level in enumerate(given.dtype.categories)}
        order.sort(key=lambda at: rank[levels[at]])
    elif ordered is None and not _is_set(given) and all(map(_is_number, levels)):
        ordered = True
        order.sort(key=levels.__getitem__)
    places = np.argsort(order).tolist()
    return Factor(
        name, [levels[at] for at in order], bool(ordered), places, [texts[at] for at in order]
    )


class Survey(NamedTuple):
    """What `where` allows."""

    allowed: int
    exact: bool
    #: All the allowed combinations if they were counted one by one, and else a random sample.
    points: list[Point]


class Grid:
    """Every combination of some factors' levels, to pass as `designs`.

    The model is passed a dict with a level of each factor, and a design is labelled as in
    ``"nurses=2, doctors=4"``. ``"search"`` never lists the combinations, so there may be any
    number. Other methods take up to two million.

    Parameters
    ----------
    where : callable, optional
        Takes such a dict, and says whether the combination is allowed.
    **levels : range or sequence
        Each factor's levels. Numbers are *ordered*: a search expects near levels to behave alike.
        Anything else is *unordered*, as are numbers in a set. A pandas Categorical is as it says.

    Examples
    --------
    >>> import ocbac
    >>> grid = ocbac.Grid(beds=range(1, 4), rule=["fifo", "triage"], where=lambda s: s["beds"] > 1)
    >>> len(grid), next(iter(grid))
    (4, {'beds': 2, 'rule': 'fifo'})
    """

    __module__ = "ocbac"

    def __init__(
        self, /, where: Callable[[dict[str, Any]], object] | None = None, **levels: Iterable[Any]
    ) -> None:
        if where is not None and not callable(where):
            raise TypeError(
                f"where must be a function that takes a dict of levels, not {shown(where)}. "
                "Factors go by keyword, as in Grid(nurses=range(1, 6)) or Grid(**levels)"
            )
        if not levels:
            raise ValueError("a Grid needs a factor, as in Grid(nurses=range(1, 6))")
        self._where = where
        self._factors = tuple(_factor(name, given) for name, given in levels.items())
        self._names = tuple(levels)
        self._shape = tuple(len(each.levels) for each in self._factors)
        #: Before `where` rules any out.
        self._size = math.prod(self._shape)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return map(self._settings, self._points())

    def __len__(self) -> int:
        return self._size if self._where is None else len(self._listed())

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        factors = ", ".join(f"{each.name} ({len(each.levels):,})" for each in self._factors)
        before = "" if self._where is None else " before `where`"
        return f"<ocbac.Grid of {factors}: {count_text(self._size)} combinations{before}>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_survey"}

    def _settings(self, point: Point) -> dict[str, Any]:
        return {each.name: each.levels[at] for each, at in zip(self._factors, point, strict=True)}

    def _label(self, point: Point) -> str:
        parts = zip(self._factors, point, strict=True)
        return ", ".join([f"{each.name}={each.text(at)}" for each, at in parts])

    def _allows(self, point: Point) -> bool:
        if self._where is None:
            return True
        try:
            allowed = self._where(self._settings(point))
            if allowed is not None:
                return bool(allowed)
        except Exception as error:
            raise ValueError(
                f"where raised {type(error).__name__}: {error}, for {self._label(point)}. It is "
                "passed one dict, with a level of each factor"
            ) from error
        raise ValueError(f"where must return True or False, not None as for {self._label(point)}")

    def _points(self) -> Iterator[Point]:
        def every(axes: list[Sequence[int]]) -> Iterator[Point]:
            # `product` would first copy each range.
            if math.prod(map(len, axes)) <= _SURVEYED:
                return product(*axes)
            return ((at, *rest) for at in axes[0] for rest in every(axes[1:]))

        return filter(self._allows, every([each.given for each in self._factors]))

    @cached_property
    def _survey(self) -> Survey:
        if self._size <= (_ENOUGH_FOUND if self._where is None else _SURVEYED):
            points = list(self._points())
            return Survey(len(points), True, points)
        # The seed is fixed, as the answer belongs to the grid and not to a study.
        rng, points, tried = np.random.default_rng(0), [], 0
        while tried < _SURVEYED and len(points) < _ENOUGH_FOUND:
            drawn = rng.integers(self._shape, size=(_ENOUGH_FOUND, len(self._shape)))
            points += filter(self._allows, map(tuple, drawn.tolist()))
            tried += _ENOUGH_FOUND
        return Survey(self._size * len(points) // tried, self._where is None, points)

    def _count_text(self) -> str:
        return count_text(self._survey.allowed, self._survey.exact)

    def _check_survey(self, least_found: int) -> None:
        """Refuse a grid with no choice in it, or whose sample holds fewer than `least_found`."""
        count, exact, points = self._survey
        if exact and count < 2:
            raise self._no_choice(count)
        if not exact and len(points) < least_found:
            raise ValueError(
                f"where allows next to nothing: {len(points)} of {_SURVEYED:,} combinations drawn "
                "at random. Narrow the levels. If it fixes a total, leave one factor out and "
                "work that out in the model"
            )

    def _no_choice(self, count: int) -> ValueError:
        if self._size < 2:
            return ValueError("the grid has one combination. Give a factor a second level")
        return ValueError(
            f"where allows {'only one' if count else 'none'} of the grid's {self._size:,} "
            "combinations, and a choice needs two. Loosen it, or add levels"
        )

    def _too_many(self, count: str) -> ValueError:
        return ValueError(
            f"the grid has {count} combinations, which are too many to list. Use "
            "method='search' with a budget, or fewer levels"
        )

    @property
    def _is_listable(self) -> bool:
        count, exact, _ = self._survey
        return count <= MAX_DESIGNS * (1 if exact else 1.1) and self._size <= _MOST_LISTED

    def _listed(self) -> list[Point]:
        count, exact, points = self._survey
        if exact and count == len(points) and self._size <= _SURVEYED:
            return points
        if self._size > _MOST_LISTED:
            self._check_survey(1)
        if not self._is_listable:
            raise self._too_many(
                self._count_text() if count > MAX_DESIGNS else count_text(self._size)
            )
        return list(self._points())

    def _choices(self) -> list[Point]:
        """Every allowed combination, for a method that runs them all."""
        if len(points := self._listed()) < 2:
            raise self._no_choice(len(points))
        if len(points) > MAX_DESIGNS:
            raise self._too_many(f"{len(points):,}")
        return points

    def _locate(self, kind: str, wanted: Any) -> Point:
        """The combination that a label or a dict names."""
        named = wanted
        if isinstance(wanted, str):
            levels = named_levels(wanted, self._names)
            named = wanted.split(",") if levels is None else levels
        if not isinstance(named, Mapping):
            row = named if isinstance(named, tuple | list) else [named]
            named = dict(zip(self._names, row, strict=True)) if len(row) == len(self._names) else {}
        for name in named:
            if name not in self._names:
                raise unknown_name(f"factor in {kind}", name, self._names)
        point = []
        for factor in self._factors:
            if factor.name not in named and len(factor.levels) > 1:
                raise ValueError(
                    f"{kind} must give a level of each factor, as in "
                    f"{self._label((0,) * len(self._names))!r}, but {shown(wanted)} has no "
                    f"{factor.name}"
                )
            level = named.get(factor.name, factor.levels[0])
            same = (at for at, each in enumerate(factor.levels) if each is level)
            at = None if factor.texts is None else next(same, None)
            if at is None and (at := factor.position(level)) is None:
                raise ValueError(
                    f"{kind} has {factor.name}={setting_text(level)}, which is not among that "
                    f"factor's levels, {shown(factor.levels)}. Add it to them"
                )
            point.append(at)
        if not self._allows(tuple(point)):
            raise ValueError(f"where rules out the {kind}, {self._label(tuple(point))}. Allow it")
        return tuple(point)

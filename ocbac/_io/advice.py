"""Advice is tried before it is given, so that a suggested option is one that reads the source."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ocbac._io.options import as_list
from ocbac._io.plan import Remark, Unsettled, Way, as_flags
from ocbac._model.claim import Doubt

#: Each try reads the whole source again. One option may call for another, and that for a third.
_TRIES, _STEPS = 24, 3


@dataclass
class Adviser:
    #: Reads the source with some options, and says whether they explain every column.
    attempt: Callable[[dict[str, Any]], bool]
    given: dict[str, Any]
    #: For the command, whose users have no use for Python's keywords.
    flags_only: bool
    tries: int = _TRIES

    def _completed(
        self, options: dict[str, Any], earlier: dict[str, Any], steps: int
    ) -> dict[str, Any] | None:
        """The options, with any others that they need. None if they do not read the source."""
        now, options = self.given | earlier, dict(options)
        if "drop" in options:
            options["drop"] = [*as_list(now.get("drop") or ()), *options["drop"]]
        if "where" in options:
            options["where"] = {**(now.get("where") or {}), **options["where"]}
        options = earlier | options
        self.tries -= 1
        if self.tries < 0 or self.given | options == now:
            return None
        try:
            explained = self.attempt(self.given | options)
        except Unsettled as error:
            # A further step may narrow the reading, but must not choose between two meanings.
            further = [each for each in error.ways if {*each.options} <= {"formula", "where"}]
            for each in further[: 2 * (steps > 1)]:
                if found := self._completed(each.options, options, steps - 1):
                    return found
            return None
        except (ValueError, TypeError):
            return None
        return (
            options
            if explained or not {"formula", "layout", "columns", "drop"} & {*options}
            else None
        )

    def clauses(self, ways: Sequence[Way]) -> list[str]:
        """Of ways with the same condition, the first that works."""
        found: dict[str, str] = {}
        for each in ways:
            if each.when not in found and (options := self._completed(each.options, {}, _STEPS)):
                keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
                where = "" if [*options] == ["formula"] else " in ocbac.read_results"
                flags = as_flags(options)
                lead = each.when if each.when.endswith("as in") else f"{each.when}, pass"
                said = flags if self.flags_only else f"{keywords}{where} ({flags})"
                found[each.when] = f"{lead} {said}"
            elif each.otherwise:
                found.setdefault(each.when, each.otherwise)
        return list(found.values())

    def sentences(self, text: str, ways: Sequence[Way]) -> str:
        return ". ".join([text, *(each[0].upper() + each[1:] for each in self.clauses(ways))])

    def note(self, remark: Remark) -> str:
        return f"{self.sentences(remark.text, remark.ways)}."

    def doubt(self, remark: Remark) -> Doubt:
        remedies = [*filter(None, [remark.remedy]), *self.clauses(remark.ways)]
        return Doubt(remark.text, "; or ".join(remedies) or "check the data")

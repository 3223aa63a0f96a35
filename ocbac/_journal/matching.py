"""Which of a journal's designs a study's designs are.

A design is known by what the model is passed. Where that cannot be seen whole, a label that the
user gave must agree as well. A wrong match would give one design another's rows, so a doubt is
an error. Each error completes the words "it was written".
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ocbac._journal import identity
from ocbac._journal.fingerprint import fingerprint
from ocbac._journal.format import Header, label_of

_SCALARS = frozenset({type(None), bool, int, float, str})
#: For objects that a model writes to: by the digest after a study, the one before it.
Earlier = dict[str, str]
#: Whether a design may be the one at a position of the journal.
Test = Callable[[int, int], bool]


def _is_plain(entry: Any) -> bool:
    return all(map(_is_plain, entry)) if isinstance(entry, list) else type(entry) in _SCALARS


class Roster:
    """A study's designs, as a journal records them."""

    def __init__(self, model: identity.Described, earlier: Earlier) -> None:
        self.entries = [*map(identity.entry, model.designs)]
        self._passed, self._earlier = model._passed or model.designs, earlier
        self._labelled = model._passed is not None
        #: A program is passed text, whether or not its labels read as numbers.
        self._as_text = bool(model._factors) and not self._labelled
        prints = [
            fingerprint(passed) if self._labelled or not _is_plain(entry) else None
            for entry, passed in zip(self.entries, self._passed, strict=True)
        ]
        #: None where the label is all that the model is passed.
        self.digests = [earlier.get(each.digest, each.digest) if each else None for each in prints]
        self.complete = [each is None or each.complete for each in prints]

    def note_changes(self) -> None:
        """After a run, let objects that the model wrote to be known as what they were."""
        changes = [
            (fingerprint(passed).digest, digest)
            for passed, digest, whole in zip(self._passed, self.digests, self.complete, strict=True)
            if digest and not (whole and isinstance(passed, dict))
        ]
        seen = Counter([*(after for after, _ in changes), *self.digests] if changes else ())
        self._earlier.update((after, before) for after, before in changes if seen[after] == 1)

    @property
    def suits_old_versions(self) -> bool:
        """Whether they recorded enough to know these designs in another list."""
        return all(
            self.complete[design]
            and (not self._is_spelt(design) or identity.old_crc_sees_all(each))
            for design, each in enumerate(self._passed)
        )

    @cached_property
    def _old_crcs(self) -> list[int]:
        return [*map(identity.old_crc, self._passed)]

    def _name(self, entry: Any) -> Hashable:
        if isinstance(entry, list):
            return tuple(map(self._name, entry))
        if isinstance(entry, dict):
            return frozenset(entry.items())
        return str(entry) if self._as_text else entry

    def _is_spelt(self, design: int) -> bool:
        """Whether its label is spelt from its settings, and so says no more than they do."""
        label, passed = self.entries[design], self._passed[design]
        if not (self._labelled and isinstance(label, str) and isinstance(passed, Mapping)):
            return False
        return label.startswith(("defaults", *(f"{key}=" for key in passed)))

    def _has_steady_label(self, design: int) -> bool:
        """A spelt label tells look-alikes apart by their place in the list, which may change."""
        return self.complete[design] or not self._is_spelt(design)

    def _needs_no_label(self, design: int) -> bool:
        return self.complete[design] or not self._labelled or self._is_spelt(design)

    @cached_property
    def _varied_unseen(self) -> set[str]:
        """The settings that differ between the study's designs where the old CRC cannot see."""
        digests = defaultdict(set)
        for passed in self._passed:
            for key, value in passed.items() if isinstance(passed, Mapping) else ():
                if not identity.old_crc_sees_all(value):
                    digests[str(key)].add(fingerprint(value).digest)
        return {key for key, found in digests.items() if len(found) > 1}

    def _fits_old(self, design: int, entry: Any) -> bool:
        """Given that the old CRC agrees. A spelt label may name what that could not see."""
        passed: Any = self._passed[design]
        if (seen := identity.old_crc_sees_all(passed)) or not self._is_spelt(design):
            return seen
        texts = (
            f"{key}={value if isinstance(value, str) else identity.text_of(value)}"
            for key, value in passed.items()
        )
        parts = str(entry).split(", ")
        if not {"defaults", *", ".join(texts).split(", ")}.issuperset(parts):
            return False
        named = {part.partition("=")[0] for part in parts}
        if unknown := self._varied_unseen.intersection(map(str, passed)) - named:
            raise ValueError(
                f"by an earlier ocbac, which did not record the setting {min(unknown)!r}. Resume "
                "it once with its own designs, and then it can gain others"
            )
        return True

    def is_listed(self, header: Header) -> bool:
        """Whether the journal has just these designs, in this order."""
        if header["designs"] != self.entries:
            return False
        recorded = header.get("settings")
        if recorded in (None, self.digests) or not any(self.digests):
            return True
        return bool(recorded == self._old_crcs)

    def match(self, header: Header) -> list[int | None]:
        """Each design's position in the journal, or None for a new one."""
        entries, digests = header["designs"], self.digests
        recorded = header.get("settings") or [None] * len(entries)
        if self.is_listed(header):
            return [*range(len(entries))]
        names, own = [*map(self._name, entries)], [*map(self._name, self.entries)]
        # Each rule has our keys, the journal's keys, and a further test. The surest comes first.
        rules: list[tuple[Sequence[Hashable], Sequence[Hashable], Test]] = [
            (own, names, lambda d, p: digests[d] == recorded[p] and self._has_steady_label(d)),
            (digests, recorded, lambda d, _: self._needs_no_label(d)),
        ]
        if self._labelled and int in map(type, recorded):
            crcs = self._old_crcs
            rules += [
                (own, names, lambda d, p: crcs[d] == recorded[p] and not self._is_spelt(d)),
                (crcs, recorded, lambda d, p: self._fits_old(d, entries[p])),
            ]
        rules.append((own, names, lambda d, p: None in (digests[d], recorded[p])))
        found: list[int | None] = [None] * len(own)
        free = dict.fromkeys(range(len(entries)))
        for ours, theirs, fits in rules:
            # Only a label can be None, and mean it.
            self._pair(found, free, ours, theirs, fits, skip_none=ours is not own)
        self._check(found, {names[position] for position in free}, own)
        return found

    def _pair(
        self,
        found: list[int | None],
        free: dict[int, None],
        ours: Sequence[Hashable],
        theirs: Sequence[Hashable],
        fits: Test,
        skip_none: bool,
    ) -> None:
        by_key, claims = defaultdict(list), defaultdict(list)
        for position in free:
            by_key[theirs[position]].append(position)
        for design, key in enumerate(ours):
            if found[design] is None and not (skip_none and key is None):
                claims[tuple(p for p in by_key.get(key, ()) if fits(design, p))].append(design)
        claims.pop((), None)
        for positions, designs in claims.items():
            # Designs that only look alike are taken in their old order, if all are still there.
            same = all(
                self.complete[d] and self.digests[d] == self.digests[designs[0]] for d in designs
            )
            if not (same or len(designs) == len(positions)) or not all(
                p in free for p in positions
            ):
                raise ValueError(
                    f"for designs that cannot be told apart from {self._label(designs[0])!r}, so "
                    "it is not known whose rows are whose. Designs that differ in a name or a "
                    "number, or have labels of their own in a Simulator, can be added and dropped"
                )
            for design, position in zip(designs, positions, strict=False):
                found[design] = position
                del free[position]

    def _label(self, design: int) -> Hashable:
        return label_of(self.entries[design])

    def _check(self, found: list[int | None], dropped: set[Hashable], own: list[Hashable]) -> None:
        """A label that the user gave must not quietly come to mean something else."""
        shares = found.count(None) < len(found)
        for design, position in enumerate(found):
            reused = position is None and own[design] in dropped
            if reused and not (shares and self._is_spelt(design)):
                raise ValueError(
                    f"with other settings for design {self._label(design)!r}. Under another "
                    "label it can be added as a new design"
                )

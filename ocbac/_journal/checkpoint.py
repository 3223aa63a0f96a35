"""A journal that is open for a study to append to."""

import os
import weakref
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ocbac._core import _rows
from ocbac._core._outputs import Layout
from ocbac._core._store import Store
from ocbac._core._streams import Streams
from ocbac._journal import format, identity
from ocbac._journal.file import JournalFile
from ocbac._journal.format import Header
from ocbac._journal.matching import Earlier, Roster
from ocbac._model.samples import Counts, Floats
from ocbac._text import counted

#: The journals that a later study in this process may take over.
_yielding: "weakref.WeakSet[Checkpoint]" = weakref.WeakSet()
#: By path. An object that a model wrote to is fresh in a new process, but not in this one.
_earlier: defaultdict[str, Earlier] = defaultdict(dict)

#: From the header that is recorded, if any, the one that this study would write.
HeaderFor = Callable[[Header | None], Header]


class Checkpoint:
    """Holds the lock until it is closed or collected. Refusing a file never changes it.

    Call `resume`, then `enrol` before any `append`. A search's notes and trials may come between.
    """

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, not {path!r}")
        self.path = os.path.expanduser(os.fsdecode(path))
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise self.refusal("it is not a regular file")
        self._file = JournalFile(self.path)
        self._earlier = _earlier[os.path.realpath(self.path)]
        #: Empty until `resume`.
        self.header: Header = {}
        #: The outputs whose largest mean this call seeks, to be recorded with its first row.
        self.maximising: list[str | None] = []
        self._roster: Roster | None = None
        self._changes: list[str] = []

    def refusal(self, reason: object) -> ValueError:
        return ValueError(
            f"checkpoint {self.path!r} cannot be used, and was left untouched: {reason}"
        )

    def _mismatch(self, how: object) -> ValueError:
        return self.refusal(
            f"it was written {how}. Repeat the original arguments, or give a new path"
        )

    def _read(self) -> format.Journal | None:
        with self._file.reader() as file:
            try:
                return format.load(file)
            except ValueError as error:
                raise self.refusal(error) from None

    def _checked(self, recorded: Header | None, header_for: HeaderFor) -> Header:
        wanted = header_for(recorded)
        if recorded is not None and (how := identity.difference(recorded, wanted)):
            raise self._mismatch(how)
        return wanted

    def resume(self, header_for: HeaderFor) -> None:
        """Take the lock and read what is recorded, unless that is done. Nothing is written."""
        if self.header:
            self._maximize = self._checked(self.header, header_for)["best"] == "max"
            return
        for holder in [each for each in _yielding if self._file.is_same(each._file)]:
            self._checked(holder.header, header_for)
            holder.close()
        if not self._file.lock():
            raise self.refusal("it is in use by another process, or by a study still running")
        found = self._read()
        wanted = self._checked(found.header if found else None, header_for)
        found = found or format.Journal(format.VERSION, wanted, Store(0), 0, 0)
        self.header, self.notes, self.trials = found.header, found.notes, found.trials
        self._version, self._store = found.version, found.store
        #: None until the first row.
        self.layout = found.store.layout
        self._maximize = wanted["best"] == "max"
        self._file.keep(found.size, found.check)
        with self._file.reader() as file:
            file.seek(max(found.size - 1, 0))
            #: What the last row lacks, if it was cut short just before its line end.
            self._line_end = b"\n" if found.size and file.read(1) != b"\n" else b""

    def _amendment(self, roster: Roster, found: list[int | None]) -> tuple[Header, list[int]]:
        """What adds the new designs and lists the study's, and each design's position."""
        known = len(self.header["designs"])
        new = [design for design, position in enumerate(found) if position is None]
        unused = iter(range(known, known + len(new)))
        positions = [next(unused) if position is None else position for position in found]
        amendment: Header = {}
        if new:
            amendment["designs"] = [roster.entries[design] for design in new]
        if any(digests := [roster.digests[design] for design in new]):
            amendment["settings"] = digests
        if positions != [*(self.header.get("study") or range(known + len(new)))]:
            amendment["study"] = positions
        return amendment, positions

    def _revised(self, header: Header, roster: Roster, positions: list[int]) -> Header:
        """With the labels and digests that the study's designs have now."""
        entries = [*header["designs"]]
        digests = [*header.get("settings", [None] * len(entries))]
        for position, entry, digest in zip(positions, roster.entries, roster.digests, strict=True):
            entries[position], digests[position] = entry, digest or digests[position]
        return header | {"designs": entries} | ({"settings": digests} if any(digests) else {})

    def enrol(self, model: identity.Described) -> tuple[Store, Counts | None]:
        """Record the study's designs. Gives their rows, and their positions unless 0, 1, ..."""
        self._roster = roster = Roster(model, self._earlier)
        try:
            found = roster.match(self.header)
        except ValueError as error:
            raise self._mismatch(error) from None
        before, new = format.latest_study(self.header), found.count(None)
        amendment, positions = self._amendment(roster, found)
        if self._store.size and (dropped := len(set(before).difference(positions))) + new:
            self._changes.append(
                f"Since the checkpoint's last call: {counted(new, 'design')} added, and "
                f"{dropped:,} dropped. It keeps the rows of every design."
            )
        try:
            self._record(amendment, roster, positions)
        except OSError as error:
            error.add_note(f"Checkpoint {self.path!r} could not be written. It has lost nothing.")
            raise
        keys = np.array(positions, dtype=np.int64)
        store, self._store = self._store.take(keys), Store(0)
        moved = keys if positions != [*range(keys.size)] else None
        self._streams = Streams(self.header["seed"], self.header["crn"], keys=moved)
        fields = format.design_fields(self.header, self._version)
        self._fields = [fields[position] for position in positions]
        if self.layout is not None:
            store.lay_out(self.layout)
        return store, moved

    def _record(self, amendment: Header, roster: Roster, positions: list[int]) -> None:
        """Append a line if that will do. New labels and old versions take a rewrite."""
        amended = format.amend(self.header, amendment)
        header = self._revised(amended, roster, positions)
        if self.layout is None:
            if header != self.header or not self._file.size:
                self._begin(header)
        elif self._version < format.VERSION and not amendment and roster.is_listed(self.header):
            self._write(b"", self._file.check)
            # The old versions saw nothing inside objects. This is not worth a failure.
            if not roster.suits_old_versions:
                with suppress(OSError):
                    self._rewrite(header)
        elif self._version < format.VERSION or header != amended or self._relabels(amended):
            self._rewrite(header)
        elif amendment:
            self._amend(amendment)
        else:
            self._write(b"", self._file.check)

    def _relabels(self, header: Header) -> bool:
        if header == self.header:
            return False
        fields = format.design_fields(self.header)
        return fields != format.design_fields(header)[: len(fields)]

    def _begin(self, header: Header) -> None:
        """Only while there are no rows."""
        self._file.keep(0, 0)
        self._line_end = b""
        self._write(*format.encode_header(header, self.notes))
        self.header, self._version = header, format.VERSION

    def _rewrite(self, header: Header) -> None:
        with self._file.reader() as file:
            content = file.read(self._file.size)
        lines, check = format.rewritten(content, header, self.notes)
        self._file.replace([lines], check)
        self.header, self._version, self._line_end = header, format.VERSION, b""

    def _write(self, content: bytes, check: int) -> None:
        if content or self._line_end:
            self._file.write(self._line_end + content, check)
            self._line_end = b""

    def _make_amendable(self) -> None:
        if not self._file.size:
            self._begin(self.header)
        elif self._version < format.VERSION:
            self._rewrite(self.header)

    def _amend(self, amendment: Header) -> None:
        self._write(*format.encode_amendment(amendment, self._file.check))
        self.header = format.amend(self.header, amendment)

    def was_maximised(self, output: str | None) -> bool:
        """Whether a call that added rows sought this output's largest mean."""
        return self.layout is not None and output in format.maximised(self.header)

    def _prepare(self, layout: Layout, output: str | None) -> None:
        if self.layout is None:
            # Only the first replication tells which columns the study needs.
            header = identity.with_outputs(self.header, layout, output)
            header["best"] = "max" if self._maximize else "min"
            if header != self.header or not self._file.size:
                self._begin(header)
        if self.maximising and self._version == format.VERSION:
            known = format.maximised(self.header)
            sought = [output if name is None else name for name in self.maximising]
            if new := [name for name in sought if name not in known]:
                self._amend({"maximised": [*self.header.get("maximised", ()), *new]})
            self.maximising = []

    def append(self, block: Counts, rows: Floats, layout: Layout, output: str | None) -> None:
        """The rows are those of the block's first replications. On an error none is written."""
        self._prepare(layout, output)
        calls = self.header["cuts"] is not None
        self._write(
            *_rows.encode(block, rows, self._fields, self._streams, calls, self._file.check)
        )
        self.layout = layout

    def append_note(self, note: Any) -> None:
        """Anything that JSON holds. `notes` lists them in order."""
        self._make_amendable()
        self._write(*format.encode_amendment({"note": note}, self._file.check))
        self.notes.append(note)

    def append_trials(
        self,
        labels: Sequence[Hashable],
        replications: Sequence[int] | Counts,
        rows: Floats,
        layout: Layout,
        output: str | None,
    ) -> None:
        """A search's rows, one for each label. They belong to no design."""
        self._make_amendable()
        self._prepare(layout, output)
        fields = [*map(format.design_field, labels)]
        block = np.ones((len(fields), 3), dtype=np.int64)
        block[:, 0], block[:, 1] = range(len(fields)), replications
        common, rows = Streams(self.header["seed"], True), np.array(rows, order="C")
        self._write(
            *_rows.encode(block, rows, fields, common, False, self._file.check, trials=True)
        )
        self.layout = layout
        self.trials.update(zip(zip(fields, block[:, 1].tolist(), strict=True), rows, strict=True))

    def trial(self, label: Hashable, replication: int) -> Floats | None:
        return self.trials.get((format.design_field(label), replication))

    @property
    def remarks(self) -> list[str]:
        """Notes for the result."""
        incidents = (f"Checkpoint {self.path!r}: {each}" for each in self._file.incidents)
        return [*self._changes, *incidents]

    def give_way(self) -> None:
        """Let a later study in this process take over, as when a notebook cell is run again."""
        _yielding.add(self)

    @property
    def closed(self) -> bool:
        return self._file.closed

    def close(self, ran: bool = False) -> None:
        """`ran` if the model was run, and so may have written to its designs."""
        roster, self._roster = self._roster, None
        self._file.close()
        if ran and roster is not None:
            roster.note_changes()

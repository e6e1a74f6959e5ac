"""Which rows are demand: not forecasts, purchases or cancelled orders, nor those the user bars."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from safestock.planning._arrays import Mask
from safestock.planning._reading._cells.grid import listing
from safestock.planning._reading._cells.numbers import is_number
from safestock.planning._reading._cells.vocabulary import Label, Word
from safestock.planning._reading._cells.words import (
    is_generic,
    is_invoice,
    labels_in,
    says_only,
    words_in,
)
from safestock.planning._reading._description.evidence import Sample
from safestock.planning._reading._description.model import Role, Roles, Table
from safestock.planning._reading._description.quantity import Claim, claim
from safestock.planning._reading._options import ReadOptions, flag, several

_MAX_KINDS = 30  # a column with more distinct values is more likely names or free text
_MAX_COLUMNS = 200  # any further ones are items or periods
_STRAY_SHARE = 0.05  # of the rows; kinds that are not understood may be left out up to this
_NOT_DEMAND = {Label.SUPPLY, Label.PLANNED, Label.INTERNAL}
_OTHER_SUBJECTS = {Word.PAYMENT, Word.PARTY, Word.LOCATION, Word.AREA, Word.GROUP, Word.FLAG}
_KIND_OF_MOVEMENT = {Word.KIND, Word.MOVEMENT}
# In and out, issue and receipt, purchase and sale, entrada and salida, Eingang and Ausgang, entrata
# and uscita, masuk and keluar, compra and venta: the same letter means either, so we ask.
_IN_AND_OUT = {"IO", "IR", "PS", "ES", "AE", "EU", "KM", "CV"}


@dataclass
class Kinds:
    """What the columns of kinds say of each row."""

    keep: Mask
    returns: Mask
    cancelled: Mask
    doubts: list[str] = field(default_factory=list)  # refusals, unless signs settle the matter

    def check(self) -> None:
        if self.doubts:
            raise ValueError(self.doubts[0])


def apply_where(table: Table, options: ReadOptions, roles: Roles, notes: list[str]) -> Table:
    for name, wanted in options.conditions().items():
        column = table.find(name, "--where")
        _, at = table.body.distinct(table.body.codes[:, column])
        labels = table.body.texts(pd.unique(table.body.codes[:, column]))
        for value in wanted:
            if value.casefold() not in map(str.casefold, labels):
                raise ValueError(
                    f"{flag('where', f'{name}={value}')} matches no row; the column has "
                    f"{listing(labels, 12)}"
                )
        folded = {value.casefold() for value in wanted}
        keep = np.array([label.casefold() in folded for label in labels])[at]
        notes.append(f"Rows left out by --where {name}: {np.sum(~keep):,}.")
        if any(_kind(label, measures=True) for label in labels[:_MAX_KINDS]) and not (
            words_in(table.headers[column]) & {Word.ITEM, *_OTHER_SUBJECTS}
        ):
            roles.give(column, Role.KIND, "--where")
        table = table.rows(keep)
    return table


def sort_rows(
    table: Table, options: ReadOptions, roles: Roles, notes: list[str]
) -> tuple[Table, Kinds]:
    """The table without the rows that its labels bar, and what they say of the others."""
    height = len(table.body.codes)
    kinds = Kinds(np.ones(height, bool), np.zeros(height, bool), np.zeros(height, bool))
    named = [
        *options.conditions(),
        *several(options.item_column),
        *several(options.location_column),
    ]
    taken = set(roles.found)
    for name in named:
        with contextlib.suppress(ValueError):  # said when the flag is applied
            taken.add(table.find(name, ""))
    for column in sorted({*range(min(len(table.headers), _MAX_COLUMNS))} - taken):
        codes = table.body.codes[:, column]
        if len(np.unique(codes[:1000])) > _MAX_KINDS:
            continue
        if 1 < len(distinct := pd.unique(codes)) <= _MAX_KINDS:
            labels = dict(zip(distinct.tolist(), table.body.texts(distinct), strict=True))
            is_coded = all(is_number(label) or not label for label in labels.values())
            if not is_coded or words_in(table.headers[column]) >= _KIND_OF_MOVEMENT:
                _sort_by(table, column, labels, kinds, roles, notes)
    if not (keep := kinds.keep).any():
        raise ValueError("no row is left that could be demand; see --where")
    return table.rows(keep), Kinds(
        keep[keep], kinds.returns[keep], kinds.cancelled[keep], kinds.doubts
    )


def cancel_by_flags(table: Table, sample: Sample, kinds: Kinds, roles: Roles) -> None:
    """Mark the rows that say yes under a header such as 'Voided'."""
    keys = [
        sample.columns[c] for r in (Role.ITEM, Role.LOCATION, Role.SUMMED) for c in roles.having(r)
    ]
    for column in sample.columns.values():
        is_free = roles.found.get(column.index, (Role.UNUSED,))[0] is Role.UNUSED
        if not (is_free and labels_in(column.header) == {Label.CANCELLED}):
            continue
        codes = table.body.codes[:, column.index]
        distinct = pd.unique(codes)
        labels = table.body.texts(distinct[:_MAX_KINDS])
        yes = np.array([label == "1" or Label.YES in labels_in(label) for label in labels])
        no = np.array([label in ("", "0") or Label.NO in labels_in(label) for label in labels])
        # Beside a period's total, a 1 counts a cancelled unit.
        is_count = "1" in labels and sample.has_row_for_each(*keys)
        if np.all(yes | no) and yes.any() and not yes.all() and not is_count:
            kinds.cancelled |= np.isin(codes, distinct[:_MAX_KINDS][yes])
            roles.give(column.index, Role.KIND, "it marks cancelled rows")


def _sort_by(
    table: Table, column: int, labels: dict[int, str], kinds: Kinds, roles: Roles, notes: list[str]
) -> None:
    words, name = words_in(table.headers[column]), table.name(column)
    found = {code: _kind(label, measures=False) for code, label in labels.items()}
    if not (Label.DEMAND in found.values() and _NOT_DEMAND & {*found.values()}) or any(
        claim(label)[1] in ("a price", "stock", "money") for label in labels.values()
    ):
        found = {code: _kind(label, measures=True) for code, label in labels.items()}
    if Label.RETURN in found.values() and Label.SUPPLY not in found.values():
        found |= {code: Label.DEMAND for code, label in labels.items() if is_invoice(label)}
    present = {*found.values()}

    def rows(*wanted: Label | None) -> Mask:
        return np.isin(table.body.codes[:, column], [c for c in found if found[c] in wanted])

    def names(*wanted: Label | None) -> list[str]:
        return [*dict.fromkeys(labels[code] for code in found if found[code] in wanted)]

    def doubt(*wanted: Label | None) -> str:
        flags = [flag("where", f"{table.address(column)}={label}") for label in names(*wanted)]
        return (
            f"the column {name!r} has rows of several kinds ({listing([*labels.values()], 10)}), "
            f"and not all may be demand. Give one or more of {' '.join(flags[:10])}"
        )

    if Label.CANCELLED in present:
        kinds.cancelled |= rows(Label.CANCELLED)
        roles.give(column, Role.KIND, "it marks cancelled rows")
    if words & {Word.LOCATION, Word.AREA}:
        totals = [code for code, label in labels.items() if says_only(label, Word.TOTAL)]
        if totals:
            kinds.keep &= ~np.isin(table.body.codes[:, column], totals)
            notes.append(f"Rows with {labels[totals[0]]!r} in {name!r} were left out as totals.")
    # An 'Event' may be a promotion, or else what happened to the goods.
    subjects = words - {Word.FLAG} if {Label.DEMAND, Label.INTERNAL} <= present else words
    if subjects & {Word.ITEM, *_OTHER_SUBJECTS} and not words & {Word.KIND, Word.SCENARIO}:
        return
    if Word.PAYMENT in words:
        return
    understood = sum(kind is not None for kind in found.values()) >= len(found) / 2
    is_headed = bool(words & {Word.KIND, Word.SCENARIO, Word.MOVEMENT})
    others = present & {*_NOT_DEMAND, Label.RETURN}
    if Label.DEMAND in present and others and (understood or is_headed):
        roles.give(column, Role.KIND, f"it tells {listing(names(Label.DEMAND), 3)} from other rows")
        kinds.returns |= rows(Label.RETURN)
        barred: list[Label | None] = [*_NOT_DEMAND]
        if rows(None).mean() <= _STRAY_SHARE and others != {Label.RETURN}:
            barred.append(None)
        elif others != {Label.RETURN}:
            kinds.doubts.append(doubt(Label.DEMAND, None))
        if (left_out := rows(*barred)).any():
            kinds.keep &= ~left_out
            notes.append(
                f"Rows left out because {name!r} is {listing(names(*barred))}: "
                f"{left_out.sum():,}; --where overrides."
            )
    elif _needs_asking(labels, found, words, is_headed and understood):
        roles.give(column, Role.KIND, "it has rows of several kinds")
        kinds.doubts.append(doubt(*present))


def _needs_asking(
    labels: dict[int, str], found: dict[int, Label | None], words: frozenset[Word], likely: bool
) -> bool:
    """Whether some rows are plainly not demand, although none plainly are."""
    initials = "".join(sorted(label.upper() for label in labels.values()))
    if Word.SCENARIO in words or (Word.KIND in words and initials in _IN_AND_OUT):
        return True
    if words >= _KIND_OF_MOVEMENT and Label.DEMAND not in found.values():
        return True
    plain = {kind for label in labels.values() for kind in labels_in(label)}
    is_status = Label.ATTRIBUTE in plain or Label.CANCELLED in plain
    if Label.QUOTE in plain and words & {Word.KIND, Word.DOCUMENT}:
        return True
    return not is_status and (
        (Label.PLANNED in plain and len(found) <= 3) or (likely and Label.SUPPLY in plain)
    )


def _kind(label: str, measures: bool) -> Label | None:
    """What a label makes of its row. With `measures` it may be a header, such as 'Price'."""
    found = labels_in(label)
    for kind in (Label.CANCELLED, Label.PLANNED, Label.INTERNAL):
        if kind in found:
            return kind
    if Label.QUOTE in found:
        return Label.PLANNED
    if Label.RETURN in found:
        return Label.INTERNAL if Label.SUPPLY in found else Label.RETURN
    if {Label.DEMAND, Label.SUPPLY} <= found:  # a sales receipt, or a purchase delivery
        return Label.DEMAND if Word.SALES in words_in(label) else Label.SUPPLY
    if Label.ATTRIBUTE in found:
        return None
    if found & {Label.DEMAND, Label.SUPPLY}:
        return Label.DEMAND if Label.DEMAND in found else Label.SUPPLY
    if measures and is_generic(label) and not words_in(label) & {Word.SHIPPED, Word.ORDERED}:
        says, meaning = claim(label)
        if says < Claim.SILENT:
            return Label.DEMAND
        if meaning in ("a price", "stock", "money", "another measure", "goods coming in"):
            return Label.INTERNAL
    return None

"""Columns that no import needs, but that can change what a row means. They are read together, as `marks`."""

import re
from collections.abc import Iterator

from transactions.errors import BadValue, shown
from transactions.table import Table, column_name

MARKS = "marks"
_UNLESS = f"if that column means something else, give --column {MARKS}="
_NO = {"no", "n", "false", "f", "0", "0_0", "0_00", "non", "none", "n_a", ""}
_YES = ("y", "yes", "true", "1")

_SIDE = re.compile(
    r"(?:debit|dr|db|d)_?(?:or_)?(?:credit|cr|c)(?:_.*)?|(?:credit|cr|c)_?(?:or_)?(?:debit|dr|db|d)(?:_.*)?"
)
_OUT = re.compile(
    r"(?:^|_)(?:d_?bit|debits?|dbit|dr|db|withdrawals?|retrait|out|outgoing|outflow)(?:_|$)|^d$"
)
_IN = re.compile(r"(?:^|_)(?:cr_?dit|credits?|crdt|cr|deposits?|in|incoming|inflow)(?:_|$)|^c$")
_UNDONE = re.compile(
    r"(?:^|_)(?:revers|return|dishono|nsf|bounce|void|cancel|reject|fail|declin|refund|charge_?back|recall|pending)"
)
_CREDITED = re.compile(r"(?:^|_)(?:cr[e_]?dit|crdt|cr|overpayment|payment)(?:_|$)|^c$")
_SETTLED = re.compile(r"^(?:void|cancel|reversed|writ(?:e|ten)_?off)|^(?:paid|paid_in_full|closed|settled)$")
OF_MONEY = re.compile(
    rf"{_SIDE.pattern}|{_OUT.pattern}|{_UNDONE.pattern}|(?:^|_)(?:type|status|state|direction|sign|indicator|kind)$"
)

_SENT = re.compile(r"(?:^|_)(?:export|generat|revers|received|produc|surplus|feed_?in|kwh_?rec)")
_ESTIMATE = re.compile(r"(?:^|_)(?:estimat|interpolat)")
_QUALITY = re.compile(r"(?:^|_)(?:quality|status|type|estimate|estimated|flag|method)(?:_|$)")
OF_READS = re.compile(rf"{_QUALITY.pattern}|(?:^|_)(?:direction|flow|channel|register|multiplier)$|^notes?$")


def gather(table: Table, headers: re.Pattern[str]) -> None:
    """Add the column `marks`: each filled cell under one of these headers, with its header."""
    found = {n: header for n, header in table.others.items() if headers.search(column_name(header))}
    if MARKS in table.header.positions:
        found = {n: table.header.cells[n] for n in table.header.positions[MARKS]}

    def together(cells: list[str]) -> str:
        pairs = zip(found.values(), cells, strict=True)
        return "\0".join(f"{header}\0{cell}" for header, cell in pairs if cell)

    if found:
        table.derive(MARKS, list(found), together)


def is_debit(marks: str) -> bool:
    """A row that was reversed, or has not cleared, is refused."""
    debit = False
    for header, cell in _pairs(marks):
        name, word = column_name(header), column_name(cell)
        if _SIDE.fullmatch(name):
            if not (_OUT.search(word) or _IN.search(word) or cell in "+-"):
                raise BadValue(f"{shown(header)} is {shown(cell)}, which is neither a debit nor a credit")
            debit |= bool(_OUT.search(word)) or cell == "-"
        elif _UNDONE.search(word) or (_UNDONE.search(name) and word not in _NO):
            raise BadValue(
                f"{shown(header)} is {shown(cell)}, so it does not stand; remove the row "
                f"(`gateway ledger dishonour` reverses a recorded payment), or {_UNLESS}"
            )
        elif _OUT.search(name):
            debit |= word not in _NO
        else:
            # A direct or pre-authorized debit is a way of paying.
            debit |= bool(_OUT.search(word)) and not re.search("direct|pre_?auth|card", word)
            debit |= cell == "-" and name.endswith("sign")
    return debit


def check_credit(marks: str) -> None:
    if is_debit(marks):
        said = ", ".join(f"{shown(header)} is {shown(cell)}" for header, cell in _pairs(marks))
        raise BadValue(f"a debit is not a payment ({said}); remove the row, or {_UNLESS}")


def check_unsettled(marks: str) -> None:
    """For a list of what is owed, which may also have the invoices that no longer are."""
    for header, cell in _pairs(marks):
        word = column_name(cell)
        if _SETTLED.search(word) or (_SETTLED.search(column_name(header)) and word in _YES):
            raise BadValue(
                f"{shown(header)} is {shown(cell)}, so it is not owed; remove the row, or {_UNLESS}"
            )


def check_no_credit(marks: str) -> None:
    """For an amount that is written as a debt."""
    for header, cell in _pairs(marks):
        is_minus = cell == "-" and column_name(header).endswith("sign")
        if is_minus or _CREDITED.search(column_name(cell)):
            raise BadValue(f"{shown(header)} is {shown(cell)}; make a credit's amount negative, or {_UNLESS}")


def check_no_debit(marks: str) -> None:
    """For an amount that is written as a credit."""
    for header, cell in _pairs(marks):
        if _OUT.search(column_name(cell)):
            raise BadValue(f"{shown(header)} is {shown(cell)}; make a debt's amount positive, or {_UNLESS}")


def is_marked_estimate(marks: str) -> bool:
    """A row of exported energy, or with a multiplier still to apply, is refused."""
    estimate = False
    for header, cell in _pairs(marks):
        name, word = column_name(header), column_name(cell)
        if name.endswith("multiplier"):
            if not re.fullmatch(r"1(?:_0+)?", word):
                raise BadValue(
                    f"{shown(header)} is {shown(cell)}; if usage includes it, give --column {MARKS}="
                )
        elif name in ("note", "notes"):
            estimate |= "estimated" in word and not re.search("(?:^|_)not?_", word)
        elif word in ("e", "es", "est"):
            # Under another header, E is as likely to be for electricity.
            estimate |= bool(re.search("quality|status|flag|method|read|estimate", name))
        elif _SENT.search(word) and not re.search("status|quality|method", name):
            raise BadValue(
                f"{shown(header)} is {shown(cell)}; put energy sent in a column `exported`, or {_UNLESS}"
            )
        else:
            estimate |= bool(_ESTIMATE.search(word)) or ("estimate" in name and word in _YES)
    return estimate


def _pairs(marks: str) -> Iterator[tuple[str, str]]:
    parts = marks.split("\0")
    return zip(parts[::2], parts[1::2], strict=False)

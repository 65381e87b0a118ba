"""Tables as CSV, in which a spreadsheet finds no formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from reconciler.render.escaping import printable

# A spreadsheet that splits at semicolons starts a new cell after one, quotes or not.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


def csv_table(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    """A column that a row lacks, or has as None, is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().removesuffix("\n")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = "" if value is None else value.isoformat() if isinstance(value, date) else str(value)
    return _FORMULA.sub(r"\1'", printable(text))

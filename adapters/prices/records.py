"""The table in a JSON document of no known shape, such as an entity's attributes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from adapters.files.dates import is_dated, time_of_day
from adapters.files.table import MAX_COLUMNS, Row, Table
from adapters.prices.areas import EIC, is_area
from adapters.prices.options import Options
from ems.model.errors import InputError, quoted

MAX_DEPTH = 8

Record = dict[str, Any]


def json_table(document: object, options: Options) -> tuple[Table, Options]:
    """The longest list of dated records, joined by others of its shape, such as tomorrow's.

    A `column` that names one of several lists chooses it, and is gone from the options returned.
    """
    remarks: list[str] = []
    lists = list(_lists(document, "", remarks, 0))
    wanted_name = (options.column or "").strip().lower()
    named = [(name, rows) for name, rows in lists if wanted_name and name.lower() == wanted_name]
    if 0 < len(named) < len(lists):
        lists, options = named, replace(options, column=None)
    published = [(name, rows) for name, rows in lists if "forecast" not in name.lower()]
    if not (lists := published or lists):
        raise InputError("found no list of prices with their times")
    keys = list(_flat(max((rows for _, rows in lists), key=len)[0]))[:MAX_COLUMNS]
    alike = [(name, rows) for name, rows in lists if _flat(rows[0]).keys() >= set(keys)]
    by_area = all(any(is_area(name, zone) for zone in EIC) for name, _ in alike[:50])
    if not by_area:
        _refuse_rivals(alike[:50], keys)

    def rows() -> Iterator[Row]:
        records = ((name, record) for name, records in alike for record in records)
        for number, (name, record) in enumerate(records, 1):
            flat = _flat(record)
            cells = [_text(flat.get(key)) for key in keys]
            yield number, [*cells, name] if by_area else cells

    header = ["" if key.isdecimal() else key for key in keys]
    if by_area:
        header.append("area")
    return Table(header, rows, " ".join(remarks)[:2000]), options


def _refuse_rivals(lists: list[tuple[str, Any]], keys: list[str]) -> None:
    """Lists that begin at the same time with other values are different kinds of price."""
    firsts: dict[tuple[str, ...], tuple[str, list[str]]] = {}
    for name, rows in lists:
        cells = [_text(_flat(rows[0]).get(key)) for key in keys]
        other, theirs = firsts.setdefault(tuple(filter(is_dated, cells)), (name, cells))
        if other != name and theirs != cells:
            names = ", ".join(dict.fromkeys(quoted(name) for name, _ in lists))
            raise InputError(
                f"several lists may hold the prices: choose with --column from {names}"
            )


def _lists(node: object, name: str, remarks: list[str], depth: int) -> Iterator[tuple[str, Any]]:
    if depth > MAX_DEPTH:
        return
    if isinstance(node, list):
        if node and isinstance(node[0], dict | list) and _is_dated(node[0]):
            yield name, _days_unfolded(node)
        else:
            for item in node[:1000]:
                yield from _lists(item, name, remarks, depth + 1)
    elif isinstance(node, dict):
        if node and is_dated(next(iter(node))) and not isinstance(next(iter(node.values())), list):
            yield name, [{"time": time, name or "value": value} for time, value in node.items()]
            return
        yield from _parallel(node, name)
        for key, value in node.items():
            if key in ("unit", "units", "unit_of_measurement", "currency"):
                cents = node.get("price_in_cents") is True and "kwh" in _text(value).lower()
                remarks.append("cents/kWh" if cents else _text(value))
            for inner, rows in _lists(value, key, remarks, depth + 1):
                yield inner, _titled(rows, node.get("title")) if rows is value else rows


def _days_unfolded(rows: list[Any]) -> list[Any]:
    """A record for each day, with a list of its hours inside, gives a record for each hour."""
    first = rows[0] if isinstance(rows[0], dict) else {}
    inner = [key for key, value in first.items() if _holds_records(value) and len(value) >= 23]
    days = [key for key, value in first.items() if is_dated(_text(value))]
    if len(inner) != 1 or len(days) != 1 or time_of_day(_text(first[days[0]])):
        return rows
    return [
        {days[0]: row.get(days[0])} | _flat(hour)
        for row in rows
        if isinstance(row, dict) and _holds_records(row.get(inner[0]))
        for hour in row[inner[0]]
    ]


def _holds_records(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _titled(rows: list[Any], title: object) -> list[Any]:
    """A title beside a list tells its records from those of the next list."""
    if not isinstance(title, str):
        return rows
    return [{"name": title} | row if isinstance(row, dict) else row for row in rows]


def _parallel(node: Record, name: str) -> Iterator[tuple[str, Any]]:
    """One list of times, beside lists of values."""
    lists = {key: items for key, items in node.items() if isinstance(items, list) and items}
    if times := next((items for items in lists.values() if is_dated(_text(items[0]))), None):
        lists = {key: items for key, items in lists.items() if len(items) == len(times)}
        yield (
            name,
            [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)],
        )


def _is_dated(record: object) -> bool:
    values = _flat(record).values()
    nested = isinstance(record, dict) and any(
        _holds_records(value) and _holds_dates(value[0], MAX_DEPTH) for value in record.values()
    )
    return not nested and len(values) > 1 and any(is_dated(_text(value)) for value in values)


def _holds_dates(node: object, depth: int) -> bool:
    if isinstance(node, dict | list):
        inner = node.values() if isinstance(node, dict) else node[:MAX_COLUMNS]
        return depth > 0 and any(_holds_dates(item, depth - 1) for item in inner)
    return is_dated(_text(node))


def _flat(record: object) -> Record:
    """A record's values, with those of the objects directly inside it."""
    if isinstance(record, list):
        return {str(n): value for n, value in enumerate(record[:MAX_COLUMNS])}
    flat: Record = {}
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            flat |= {f"{key} {inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def _text(value: object) -> str:
    return "" if value is None or isinstance(value, dict | list) else str(value).strip()

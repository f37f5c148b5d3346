"""The table in a JSON document of no known shape, such as an entity's attributes."""

from collections.abc import Iterator
from typing import Any

from adapters.files.dates import is_dated
from adapters.files.table import MAX_COLUMNS, Row, Table
from adapters.prices.areas import EIC, is_area
from ems.model.errors import InputError

MAX_DEPTH = 8

Record = dict[str, Any]


def json_table(document: object) -> Table:
    """The longest list of dated records, joined by others of its shape, such as tomorrow's."""
    remarks: list[str] = []
    lists = list(_lists(document, "", remarks, 0))
    published = [(name, rows) for name, rows in lists if "forecast" not in name.lower()]
    if not (lists := published or lists):
        raise InputError("found no list of prices with their times")
    keys = list(_flat(max((rows for _, rows in lists), key=len)[0]))[:MAX_COLUMNS]
    alike = [(name, rows) for name, rows in lists if _flat(rows[0]).keys() >= set(keys)]
    by_area = all(any(is_area(name, zone) for zone in EIC) for name, _ in alike[:50])

    def rows() -> Iterator[Row]:
        records = ((name, record) for name, records in alike for record in records)
        for number, (name, record) in enumerate(records, 1):
            flat = _flat(record)
            yield number, [_text(flat.get(key)) for key in keys] + [name] * by_area

    header = ["" if key.isdecimal() else key for key in keys] + ["area"] * by_area
    return Table(header, rows, " ".join(remarks)[:2000])


def _lists(node: object, name: str, remarks: list[str], depth: int) -> Iterator[tuple[str, Any]]:
    if depth > MAX_DEPTH:
        return
    if isinstance(node, list):
        if node and isinstance(node[0], dict | list) and _is_dated(node[0]):
            yield name, node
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
        isinstance(value, list) and value and isinstance(value[0], dict)
        for value in record.values()
    )
    return not nested and len(values) > 1 and any(is_dated(_text(value)) for value in values)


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

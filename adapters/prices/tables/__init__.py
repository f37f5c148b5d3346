"""Any table of times and prices. What it leaves unclear is asked for, never guessed."""

from adapters.files.numbers import read_numbers
from adapters.files.table import Table
from adapters.prices.options import DIVISORS, Options
from adapters.prices.spans import series
from adapters.prices.tables.labels import choose_rows
from adapters.prices.tables.layouts import LAYOUTS, Layout, recognise
from adapters.prices.tables.meters import refuse_meter_export
from adapters.prices.tables.price import find_price, unit_of
from adapters.prices.tables.reshape import reshape
from adapters.prices.tables.times import find_times
from adapters.prices.tables.timing import read_spans
from ems.model.series import Interval


def prices_in(table: Table, options: Options) -> list[Interval]:
    table, layout = recognise(table, options)
    if not options.column and layout in (Layout(), LAYOUTS["Home Assistant"]):
        refuse_meter_export(table, options.area)
    table = reshape(table)
    times = find_times(table)
    rows = choose_rows(table, times.every, options)
    price, suffix = find_price(table, times.every, rows, layout, options)
    unit = unit_of(table, price, suffix, rows, layout, options)
    lines, cells = table.columns([*times.used, price], rows.keep)
    texts = [cell.removesuffix(suffix) for cell in cells[price]] if suffix else cells[price]
    values = read_numbers(texts, lines, decimal=options.decimal, usual=table.decimal)
    spans = read_spans(table, times, lines, cells, values, layout, options)
    del cells, texts  # a long file's text need not outlive its numbers
    return series(spans, DIVISORS[unit])

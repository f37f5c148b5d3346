"""How a language writes numbers, money and times, and which plural form it takes."""

from datetime import datetime
from functools import cache

from ems.model.time import WEEKDAYS, format_duration
from ems.words.languages import ENGLISH


class Plain:
    """English as the topics and the API have it. It needs no locale data in memory."""

    def plural(self, count: float) -> str:
        return "one" if count == 1 else "other"

    def number(self, value: float, digits: int = 2) -> str:
        return f"{round(value, digits):.10g}"

    def money(self, value: float, currency: str) -> str:
        return f"{value:.2f} {currency}"

    def duration(self, seconds: float) -> str:
        return format_duration(seconds)

    def clock(self, moment: datetime) -> str:
        return f"{moment.hour:02}:{moment.minute:02}"

    def weekday(self, moment: datetime) -> str:
        return WEEKDAYS[moment.weekday()].title()

    def date(self, moment: datetime) -> str:
        return f"{self.weekday(moment)} {moment.day} {moment:%b}"


class Local(Plain):
    def __init__(self, language: str) -> None:
        from babel import Locale, dates, numbers, units

        self._locale = Locale.parse(language)
        self._dates, self._numbers, self._units = dates, numbers, units

    def plural(self, count: float) -> str:
        return self._locale.plural_form(count)

    def number(self, value: float, digits: int = 2) -> str:
        return self._numbers.format_decimal(
            round(value, digits), locale=self._locale, decimal_quantization=False
        )

    def money(self, value: float, currency: str) -> str:
        return self._numbers.format_currency(value, currency, locale=self._locale)

    def duration(self, seconds: float) -> str:
        hours, rest = divmod(round(seconds), 3600)
        parts = dict(zip(("hour", "minute", "second"), (hours, *divmod(rest, 60)), strict=True))
        shown = {unit: count for unit, count in parts.items() if count} or {"second": 0}
        return " ".join(
            self._units.format_unit(count, f"duration-{unit}", "short", locale=self._locale)
            for unit, count in shown.items()
        )

    def clock(self, moment: datetime) -> str:
        return self._dates.format_time(moment.time(), "short", locale=self._locale)

    def weekday(self, moment: datetime) -> str:
        return self._dates.format_date(moment.date(), "EEE", locale=self._locale)

    def date(self, moment: datetime) -> str:
        return self._dates.format_skeleton("MMMEd", moment, locale=self._locale)


@cache
def conventions(language: str) -> Plain:
    return Plain() if language == ENGLISH else Local(language)

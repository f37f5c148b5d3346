"""A wallbox's charging profiles, and the limit that follows from them."""

from datetime import datetime
from math import inf
from typing import Any

from simulators.wallbox.quirks import WallboxQuirks

Payload = dict[str, Any]


class ProfileStore:
    def __init__(self, quirks: WallboxQuirks, watts_per_amp: float) -> None:
        self._quirks, self._watts_per_amp = quirks, watts_per_amp
        self.stored: list[Payload] = []
        self._at_start: list[Payload] = []

    def set(self, profile: Payload, transaction: int | None) -> bool:
        quirks, schedule = self._quirks, profile["chargingSchedule"]
        purpose, level = profile["chargingProfilePurpose"], profile["stackLevel"]
        units = {"A"} if quirks.unit == "Current" else {"A", "W"} if "," in quirks.unit else {"W"}
        if (
            purpose in quirks.refused_purposes
            or profile["chargingProfileKind"] not in quirks.kinds
            or level > quirks.top_level - quirks.refuses_top_level
            or schedule["chargingRateUnit"] not in units
            or len(schedule["chargingSchedulePeriod"]) > quirks.most_periods
            or (purpose == "TxProfile" and profile.get("transactionId", -1) != transaction)
        ):
            return False
        self.clear(profile["chargingProfileId"])
        self.stored = [
            old
            for old in self.stored
            if (old["chargingProfilePurpose"], old["stackLevel"]) != (purpose, level)
        ]
        self.stored.append(profile)
        return True

    def clear(self, number: int | None) -> bool:
        before = self.stored
        self.stored = [old for old in before if number not in (None, old["chargingProfileId"])]
        return self.stored != before

    def begin_transaction(self) -> None:
        self._at_start = list(self.stored)

    def end_transaction(self) -> None:
        self.stored = [old for old in self.stored if old["chargingProfilePurpose"] != "TxProfile"]

    def amps(self, now: float, began: float) -> float:
        """For a transaction that began then. With no profile in force there is no limit."""
        own, default, most = (
            self._limit(purpose, now, began)
            for purpose in ("TxProfile", "TxDefaultProfile", "ChargePointMaxProfile")
        )
        return min(default if own == inf else own, most)

    def _limit(self, purpose: str, now: float, began: float) -> float:
        if purpose in self._quirks.ignored_purposes:
            return inf
        frozen = purpose == "TxDefaultProfile" and self._quirks.default_for_next_car
        profiles = self._at_start if frozen else self.stored
        for profile in sorted(profiles, key=lambda profile: -profile["stackLevel"]):
            schedule, start = profile["chargingSchedule"], began
            if profile["chargingProfileKind"] == "Absolute":
                start = datetime.fromisoformat(schedule["startSchedule"]).timestamp()
            begun = [
                p for p in schedule["chargingSchedulePeriod"] if start + p["startPeriod"] <= now
            ]
            valid = begun and now < start + schedule.get("duration", inf)
            if valid and profile["chargingProfilePurpose"] == purpose:
                per_amp = self._watts_per_amp if schedule["chargingRateUnit"] == "W" else 1
                return float(begun[-1]["limit"] / per_amp)
        return inf

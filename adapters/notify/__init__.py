"""Notifications through ntfy or a webhook: the evening's rating, and faults."""

from adapters.notify.notifier import Notifier

__all__ = ["Notifier"]

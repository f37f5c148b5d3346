"""Smart plugs: one mechanism (`link`), and a thin driver for each firmware (`kinds`)."""

from adapters.plugs.adapter import Plugs

__all__ = ["Plugs"]

"""The web page and the HTTP API."""

from adapters.web.adapter import Web

__all__ = ["Web"]

"""The Python client of a running service."""

from .asynchronous import AsyncClient
from .messages import EegBlock
from .plain import Client

__all__ = ["AsyncClient", "Client", "EegBlock"]

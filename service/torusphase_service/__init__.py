"""The ways in: the command line, REST, and the Python client.

The names in `__all__` are public, and the modules behind them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from torusphase_service.client.client import Client
    from torusphase_service.client.connection import ServiceError
    from torusphase_service.client.remote_study import RemoteStudy
    from torusphase_service.status import StudyStatus

__all__ = ["Client", "RemoteStudy", "ServiceError", "StudyStatus"]

# Every command imports this package, and few of them need HTTP.
_MODULES = {
    "Client": "client.client",
    "RemoteStudy": "client.remote_study",
    "ServiceError": "client.connection",
    "StudyStatus": "status",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)

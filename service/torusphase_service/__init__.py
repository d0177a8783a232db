"""The ways in: the command line and REST. Those are public; the Python modules behind them are not."""

__all__: list[str] = []

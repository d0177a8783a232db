"""Transfers whose thrust is held over each interval of a mesh: the direct route, where no extremal can be shot."""

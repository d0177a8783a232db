"""Requests that are well formed, and cannot be met."""

from torusphase_worker.errors import BadInputError


class AbsentError(BadInputError):
    """There is no such study, case or file."""


class ConflictError(BadInputError):
    """The study is not in a state that allows this."""

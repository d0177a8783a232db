"""Words that the spec reserves and this version cannot run, so that they are not mistaken for misspellings."""

import re

from torusphase_worker.errors import describe

# Key: what it asks for, and what works instead.
_KEYS = {
    "spacecraft": ("a spacecraft", "give transfer.max_accel instead"),
}

# A pattern for the key and one for its text: what they ask for, and what works instead.
_VALUES = {
    (r"(system|orbit|torus|transfer|abort)\..*", r"[-+]?[\d.]++(e[-+]?\d+)?+ *[a-z°µ].{0,20}"): (
        "a number with a unit, {},",
        "give a bare number: non-dimensional, or radians",
    ),
}


def unsupported_key(key: str) -> str | None:
    return unsupported(*_KEYS[key]) if key in _KEYS else None


def unsupported_value(key: str, value: object) -> str | None:
    if isinstance(value, str):
        for (keys, texts), (feature, remedy) in _VALUES.items():
            if re.fullmatch(keys, key) and re.fullmatch(texts, value.strip().lower()):
                return unsupported(feature.format(describe(value)), remedy)
    return None


def unsupported(feature: str, remedy: str) -> str:
    return f"{feature} is not supported by this version; {remedy}"

"""Words that the spec reserves and this version cannot run, so that they are not mistaken for misspellings."""

import re

from torusphase_worker.errors import describe

# Key: what it asks for, and what works instead.
_KEYS = {
    "abort": ("abort analysis", "remove it"),
    "spacecraft": ("a spacecraft", "give transfer.max_accel instead"),
    "system.eccentricity": ("the elliptic problem", "remove it for the circular problem"),
    "system.sun": ("the bicircular problem", "remove it for the circular problem"),
    "orbit.state": ("an orbit from a state", "give family, point and branch instead"),
    "orbit.file": ("an orbit from a file", "give family, point and branch instead"),
    "orbit.row": ("an orbit from a file", "give family, point and branch instead"),
    "transfer.start_anomaly": ("a forcing phase", "remove it"),
    "transfer.corridor": ("a corridor", "remove it"),
    "options.weight": ("the weight of min-deviation", "remove it"),
}

# A pattern for the key and one for its text: what they ask for, and what works instead.
_VALUES = {
    (r"orbit\.family", "vertical|lyapunov|dro"): ("the family {}", 'use "halo"'),
    (r"methods\[\d+\]", "torus-throttle|min-fuel|patches|min-deviation|max-coast|cmvt|cmt|cmtp"): (
        "the method {}",
        "use torus-energy, min-energy or tracking",
    ),
    (r"transfer\.(shift|target).*", "free"): ("a free angle", "give a number, in radians"),
    (r"(system|orbit|torus|transfer)\..*", r"[-+]?[\d.]++(e[-+]?\d+)?+ *[a-z°µ].{0,20}"): (
        "a number with a unit, {},",
        "give a bare number: non-dimensional, or radians",
    ),
}

_ABSENCES = {"torus": ("rephasing without a torus", "add a torus table with omega1 or amplitude")}


def unsupported_key(key: str) -> str | None:
    return _message(*_KEYS[key]) if key in _KEYS else None


def unsupported_absence(key: str) -> str | None:
    return _message(*_ABSENCES[key]) if key in _ABSENCES else None


def unsupported_value(key: str, value: object) -> str | None:
    if isinstance(value, str):
        for (keys, texts), (feature, remedy) in _VALUES.items():
            if re.fullmatch(keys, key) and re.fullmatch(texts, value.strip().lower()):
                return _message(feature.format(describe(value)), remedy)
    return None


def _message(feature: str, remedy: str) -> str:
    return f"{feature} is not supported by this version; {remedy}"

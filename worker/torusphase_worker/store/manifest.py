"""What a store says about itself: the root's attributes. Reading them needs no Zarr, so it is quick."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Self

from torusphase_worker.errors import BadInputError, Problem
from torusphase_worker.plan import Plan
from torusphase_worker.spec import Spec
from torusphase_worker.spec.grid import Axis
from torusphase_worker.statuses import unsolved
from torusphase_worker.storage import Folder
from torusphase_worker.store.keys import ROOT, UNPUBLISHED, WORK
from torusphase_worker.store.variables import TWINS

FORMAT_VERSION = 1
_TIMEOUT = "options.case_timeout"


@dataclass(frozen=True)
class Manifest:
    """Attributes are text and numbers only, so that a dataset can be saved as NetCDF as it is."""

    attributes: Mapping[str, Any]

    @classmethod
    def new(cls, plan: Plan) -> Self:
        attributes: dict[str, object] = {
            "name": plan.spec.name,
            "spec": plan.spec.to_json(),
            "torusphase_version": version("torusphase"),
            "format_version": FORMAT_VERSION,
        }
        if scales := plan.spec.system.scales:
            attributes |= {"length_km": scales[0], "time_s": scales[1]}
        return cls(attributes | coordinate_attribute(plan.axes))

    @classmethod
    def read(cls, folder: Folder) -> Self | None:
        """The manifest, published or not. None where there is no store of ours, or its creation was cut short."""
        # The root is tried again because a writer may publish, and tidy up, between the first two reads.
        for key in (ROOT, UNPUBLISHED, ROOT):
            try:
                attributes = json.loads(folder.read(key) or b"")["attributes"]
                if "torusphase_version" not in attributes:
                    return None
                newer = attributes["format_version"] > FORMAT_VERSION
            except (ValueError, LookupError, TypeError):
                continue
            except OSError as error:
                raise refusal(folder, f"cannot be read ({error.strerror})") from None
            if newer:
                raise refusal(folder, f"has format version {attributes['format_version']}; upgrade torusphase")
            return cls(attributes)
        return None

    def save_unpublished(self, folder: Folder) -> None:
        attributes = {key: value for key, value in self.attributes.items() if key != "status_counts"}
        folder.write(UNPUBLISHED, json.dumps({"attributes": attributes}).encode())

    def with_counts(self, counts: Mapping[str, int]) -> Self:
        return type(self)({**self.attributes, "status_counts": json.dumps(dict(sorted(counts.items())))})

    def with_spec(self, spec: Spec) -> Self:
        return type(self)({**self.attributes, "spec": spec.to_json()})

    @property
    def spec(self) -> Spec:
        try:
            return Spec.from_json(self.attributes["spec"])
        except ValueError:
            writer = self.attributes["torusphase_version"]
            reason = f"the store's own, from torusphase {writer}, is beyond this version; upgrade torusphase"
            raise BadInputError(Problem("spec", reason)) from None

    @property
    def counts(self) -> dict[str, int] | None:
        """Cases by status. Only a published store knows them without reading its arrays."""
        text = self.attributes.get("status_counts")
        return None if text is None else dict(json.loads(text))

    @property
    def finished(self) -> bool:
        return self.counts is not None and not unsolved(self.counts)


def twin_names(axes: Sequence[Axis]) -> list[str]:
    """The second coordinates of those dimensions that were given in physical units."""
    return [TWINS[axis.name].name for axis in axes if axis.kind is not None and axis.name in TWINS]


def coordinate_attribute(axes: Sequence[Axis]) -> dict[str, str]:
    """What tells xarray that they are coordinates."""
    return {"coordinates": " ".join(names)} if (names := twin_names(axes)) else {}


def inspect_destination(folder: Folder, spec: Spec, *, any_timeout: bool = False) -> Manifest | None:
    """The manifest of the store to resume, or None if a new one may be made. Anything else is refused untouched."""
    manifest = Manifest.read(folder)
    if manifest is not None:
        changed = list(_differences(manifest.spec.model_dump(), spec.model_dump()))
        if changed and not (any_timeout and changed == [_TIMEOUT]):
            remedy = (
                "only --retry-failed may change that"
                if changed == [_TIMEOUT]
                else "choose a new folder, or delete this one"
            )
            raise refusal(folder, f"holds another spec, which differs in {', '.join(changed)}; {remedy}")
        return manifest
    try:
        names = folder.names()
    except OSError as error:
        raise refusal(folder, f"cannot hold a store ({error.strerror}); choose a new or empty folder") from None
    if names and (WORK not in names or ROOT in names):
        raise refusal(folder, "is not empty, and is not a torusphase store; choose a new or empty folder")
    return None


def refusal(folder: Folder, reason: str) -> BadInputError:
    return BadInputError(Problem(str(folder), reason))


def _differences(old: object, new: object, key: str = "") -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in new:
            yield from _differences(old[name], new[name], f"{key}.{name}")
    elif old != new:
        yield key.removeprefix(".")

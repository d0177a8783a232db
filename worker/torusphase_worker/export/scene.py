"""What a picture of one case needs beyond its trajectory: the torus, the bodies, and histories with their units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import torusphase as tp
from torusphase.ephemeris.frames import Bodies, Frame
from torusphase_worker.export.one_case import ephemeris_of
from torusphase_worker.plan import Plan
from torusphase_worker.store.reader import Results, plain
from torusphase_worker.work_items import is_flyable


@dataclass(frozen=True)
class Body:
    """One of the two bodies, on the x axis. Its radius is 0 where that is not known."""

    name: str
    x: float
    radius: float


@dataclass(frozen=True)
class Scene:
    mesh: list[list[list[float]]] | None
    bodies: list[Body]
    length_km: float | None
    is_pulsating: bool
    is_section: bool


@dataclass(frozen=True)
class Profile:
    is_physical: bool
    time: list[float]
    control: list[list[float]]
    magnitude: list[float]
    limit: list[float]
    distance: list[float | None]
    burn: list[int]
    burns: list[dict[str, float]]


def scene_of(plan: Plan, results: Results, number: int, along: int, around: int) -> Scene:
    """There is no mesh while the torus is pending, nor if it does not exist."""
    from torusphase.plots import shapes  # It brings numba, which a service that draws nothing can do without.

    place = plan.torus_of(number)
    request, record = plan.torus(place), results.torus(place)
    system, mesh = request.orbit.system, None
    if record is not None and record.torus is not None:
        torus = tp.Torus.from_arrays(record.torus.unpack(), system)
        mesh = shapes.mesh(torus, along, around, plan.case(number).point.start_anomaly or 0.0).tolist()
    return Scene(
        mesh=mesh,
        bodies=[Body(*body) for body in shapes.bodies(system)],
        length_km=system.length_km,
        is_pulsating=request.eccentricity is not None,
        is_section=len(plan.spec.angles) == 3,
    )


def profile_of(plan: Plan, number: int, histories: Mapping[str, Any], delta_v: float | None) -> Profile:
    """The columns of the case's CSV files that a chart shows, in physical units where the system has them."""
    case, ephemeris = plan.case(number), ephemeris_of(plan, number, histories, delta_v or 0.0)
    table = ephemeris.trajectory(Frame.of(ephemeris.system, None, None))
    scales = plan.spec.system.scales
    days, km, mps, mps2 = ("days", "km", "mps", "mps2") if scales else ("nd",) * 4

    # The solver's limit is constant. On an ellipse the acceleration that it stands for is not.
    separation = Bodies(ephemeris.eccentricity or 0.0, ephemeris.start_anomaly).separation(ephemeris.time)
    limit = case.point.max_accel / separation**2 * (1000 * scales[0] / scales[1] ** 2 if scales else 1.0)

    flown = is_flyable(case.method)
    units = {"start": days, "end": days, "duration": days, "delta_v": mps, "peak_accel": mps2}
    burns = ephemeris.burns()
    rows = zip(*(burns[f"{name}_{unit}"].tolist() for name, unit in units.items()), strict=True)
    distance: Any = plain(table[f"distance_{km}"].tolist())
    return Profile(
        is_physical=scales is not None,
        time=table[f"time_{days}"].tolist(),
        control=np.column_stack([table[f"a{axis}_{mps2}"] for axis in "xyz"]).tolist(),
        magnitude=table[f"accel_{mps2}"].tolist(),
        limit=limit.tolist(),
        distance=distance,
        burn=table["burn"].tolist(),
        burns=[dict(zip(units, row, strict=True)) for row in rows] if flown else [],
    )

"""What a chart of a study needs: the dimensions and variables, a slice through them, and a case in space."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from torusphase_service.campaign import reading
from torusphase_service.campaign.catalogue import Catalogue
from torusphase_service.rest.large_json import large_json
from torusphase_service.rest.patience import while_wanted
from torusphase_worker.dimensions import TUNING
from torusphase_worker.export.scene import Body
from torusphase_worker.runner.retrace import MOST_PATHS
from torusphase_worker.statuses import RECOVERY_STATUSES
from torusphase_worker.store import slices
from torusphase_worker.store.contents import Dimension, Quantity
from torusphase_worker.work_items import is_flyable

_NOT_DIMENSIONS = {"along", "variable", "most", "extremes", "digits", "frontier"}
# The worker's dataclasses describe their fields in docstrings.
_DESCRIBED = ConfigDict(use_attribute_docstrings=True)


class Contents(BaseModel):
    model_config = _DESCRIBED

    dimensions: list[Dimension] = Field(
        description="The swept ones and `method`, in the order of case numbers, then `angle` and any `abort`."
    )
    variables: list[Quantity] = Field(description="Those of a row.")
    reference_methods: list[str] = Field(description="The study's methods that give a path which cannot be flown.")
    tuning: list[str] = Field(description="The dimensions that tune a method and leave the problem as it is.")
    trajectories: bool = Field(description="Whether they are stored.")


class Slice(BaseModel):
    model_config = _DESCRIBED

    along: list[slices.SliceAxis] = Field(description="The dimensions asked for.")
    held: list[slices.SliceAxis] = Field(description="Every other dimension, with the one label at which it is held.")
    values: dict[str, list[int | float | None]] = Field(
        description="`status` and each variable, flat, in row-major order over `along`. Null was not computed."
    )
    frontier: list[int] | None = Field(description="If asked for, its places in `values`, by the first variable.")
    statuses: list[str] = Field(description="The values of `status` and `recovery_status` are places in this list.")


class TorusMesh(BaseModel):
    mesh: list[list[list[float]]] | None = Field(
        description="Positions [along, around, xyz] in the rotating frame, in LU, which close on themselves both ways. "
        "A periodic orbit has one point around. Null if the torus is pending, or does not exist."
    )
    bodies: list[Body] = Field(description="The larger, then the smaller, in LU.")
    length_km: float | None = Field(description="LU, where it is known.")
    is_pulsating: bool = Field(description="True in the elliptic problem, where LU is the bodies' present separation.")
    is_section: bool = Field(description="True for a torus of three angles, which is cut at the phase of departure.")


class RecoveryPath(BaseModel):
    abort: int = Field(description="Counted from 1.")
    positions: list[list[float]] = Field(description="In the rotating frame, in LU. From a coast on the torus, one.")


class RecoveryPaths(BaseModel):
    paths: list[RecoveryPath] = Field(
        description=f"Of at most {MOST_PATHS} recoveries that converged, evenly spread. One that does not take its "
        "stored time again is left out."
    )


def add_chart_routes(router: APIRouter, catalogue: Catalogue) -> None:
    @router.get("/{id}/contents")
    async def get_contents(id: str) -> Contents:
        """A study's dimensions and variables, with their units."""
        study = catalogue.find(id)
        dimensions, variables = await reading.contents(study)
        return Contents(
            dimensions=dimensions,
            variables=variables,
            reference_methods=[method for method in study.plan.spec.methods if not is_flyable(method)],
            tuning=[each.name for each in dimensions if each.name in TUNING],
            trajectories=study.plan.trajectories,
        )

    @router.get("/{id}/slice", response_model=Slice)
    async def get_slice(
        request: Request,
        id: str,
        along: Annotated[
            list[str] | None,
            Query(
                description=f"Up to {slices.MOST_DIMENSIONS} dimensions, which together may have "
                f"{slices.MOST_CELLS:,} cells after thinning."
            ),
        ] = None,
        variable: Annotated[
            list[str] | None,
            Query(description=f"Up to {slices.MOST_VARIABLES} variables: numbers, or `recovery_status`."),
        ] = None,
        most: Annotated[
            int | None,
            Query(ge=2, le=slices.MOST_CELLS, description="Thin each longer dimension evenly to this many labels."),
        ] = None,
        extremes: Annotated[
            bool,
            Query(
                description="Thin the first dimension so that each stretch of each line keeps the first variable's "
                f"least and greatest value, and a failure. Past {slices.MOST_CELLS_SEARCHED:,} cells it has no effect."
            ),
        ] = False,
        digits: Annotated[
            int | None, Query(ge=1, le=17, description="Round the values to this many significant digits.")
        ] = None,
        frontier: Annotated[
            bool, Query(description="Find the cells that no other beats in the first two variables, less being better.")
        ] = False,
    ) -> Response:
        """A few variables along some dimensions with the others held, as compact lists, also while the study runs.

        Every dimension is a parameter too, under either of its names. `?duration=5` holds one at its label nearest to
        5; by default it is held at its first. `?duration=3:5` narrows one that is in `along`, both ends included.
        """
        where = {name: text for name, text in request.query_params.items() if name not in _NOT_DIMENSIONS}
        query = slices.SliceQuery(_split(along), _split(variable), where, most, extremes, digits, frontier)
        found = await reading.slice_of(catalogue.find(id), query)
        return await large_json(Slice.model_construct(**vars(found), statuses=list(RECOVERY_STATUSES)))

    @router.get("/{id}/cases/{n}/torus", response_model=TorusMesh)
    async def get_torus(
        id: str,
        n: int,
        along: Annotated[int, Query(ge=4, le=512, description="Points along the orbit.")] = 96,
        around: Annotated[int, Query(ge=4, le=128, description="Points around it.")] = 24,
    ) -> Response:
        """The torus of one case as a mesh, with the two bodies. It is read from the store, and nothing is solved."""
        scene = await reading.scene(catalogue.find(id), n, along, around)
        return await large_json(TorusMesh.model_construct(**vars(scene)))

    @router.get("/{id}/cases/{n}/recoveries")
    async def get_recoveries(request: Request, id: str, n: int) -> RecoveryPaths:
        """The paths of one case's recoveries. A store keeps only their times, so the workers find them again."""
        paths = await while_wanted(request, reading.recovery_paths(catalogue.find(id), n))
        return RecoveryPaths(paths=[RecoveryPath(abort=abort, positions=path) for abort, path in paths.items()])


def _split(texts: list[str] | None) -> list[str]:
    return [name for text in texts or () for name in text.split(",")]

"""Space in the rotating frame, seen in three dimensions and in projections, at equal scales."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection  # type: ignore[import-untyped]

from torusphase.errors import InputError, choice
from torusphase.numerics.arrays import Array
from torusphase.orbits.orbit import PeriodicOrbit
from torusphase.plots.shapes import Body, bodies, mesh
from torusphase.plots.style import GREEN, figure_text, ruled
from torusphase.tori.torus import Torus

VIEWS = ("3d", "xy", "xz", "yz")
_ALONG, _AROUND, _RIBS = 160, 32, 32
_ELEVATION, _AZIMUTH = 22, -128
_REFINEMENTS = 8
_FLAT = 1e-7
"""A scene this thin in z, against its width, lies in the bodies' plane."""
_IN_SIGHT = 1.25
"""A body is drawn if it is within this many of a view's widths. Any farther, the torus would shrink to a dot."""
_SURFACE, _SMALLER_BODY, _LARGER_BODY = "#8A97A6", "#4D4D4D", GREEN


@dataclass(frozen=True)
class Ruler:
    """From the solver's positions to those on the axes."""

    origin: float
    scale: float
    unit: str
    note: str
    km: float | None = None
    """In one unit of the axes."""

    @classmethod
    def of(cls, torus: Torus | PeriodicOrbit, physical: bool) -> Ruler:
        km, smaller = torus.system.length_km, bodies(torus.system)[1]
        if isinstance(torus, Torus) and torus.eccentricity is not None:
            return cls(0.0, 1.0, "LU", "Rotating, pulsating frame: 1 LU is the bodies' separation at each moment.")
        if km is None or not physical:
            return cls(0.0, 1.0, "LU", "Rotating frame, from the barycentre; 1 LU is the bodies' separation.")
        size = 2 * torus.extent * km
        step, unit = (1e6, "10⁶ km") if size > 2e6 else (1e3, "1000 km") if size > 2e3 else (1.0, "km")
        name = smaller.name if " " not in smaller.name else smaller.name.lower()
        return cls(smaller.x, km / step, unit, f"Rotating frame, from the {name}.", step)

    def text(self, length: float) -> str:
        """Of a length on the axes."""
        return f"{figure_text(length * self.km)} km" if self.km else f"{figure_text(length)} {self.unit}"

    def __call__(self, positions: Array) -> Array:
        return np.asarray((positions[..., :3] - [self.origin, 0.0, 0.0]) * self.scale)


def _surface(torus: Torus | PeriodicOrbit, anomaly: float) -> Array:
    """An orbit is drawn from its own path, as one that grazes a body has no Fourier series."""
    if isinstance(torus, Torus):
        return mesh(torus, _ALONG * (4 if len(torus.frequencies) == 1 else 1), _AROUND, anomaly)
    times = np.linspace(0.0, torus.period, _ALONG * 4 + 1)
    for _ in range(_REFINEMENTS):
        steps = np.linalg.norm(np.diff(torus(times)[:, :3], axis=0), axis=1)
        times = np.union1d(times, (times[:-1] + times[1:])[steps > 0.01 * torus.extent] / 2)
    return torus(times[:-1])[:, None, :3]


class Scene:
    """A torus with the bodies near it. Whatever is added is drawn in every view."""

    def __init__(
        self, torus: Torus | PeriodicOrbit, paths: Sequence[Array], physical: bool, anomaly: float = 0.0
    ) -> None:
        """`paths` are the positions that will be drawn, so that there is room for them."""
        self._torus, self._anomaly, self._ruler = torus, anomaly, Ruler.of(torus, physical)
        self._mesh = self._ruler(_surface(torus, anomaly))
        points = np.concatenate([self._mesh.reshape(-1, 3), *map(self._ruler, paths)])
        self._corners = np.array([points.min(axis=0), points.max(axis=0)])
        self.flat = bool(np.abs(points[:, 2]).max() <= _FLAT * np.ptp(points, axis=0).max())
        self._panels: list[tuple[Any, list[int]]] = []
        self.keys: list[Line2D | Patch] = []
        """For the legend."""

    @property
    def notes(self) -> list[str]:
        note, smaller = self._ruler.note, bodies(self._torus.system)[1]
        if smaller not in self._in_sight([0, 1, 2]):
            away = self._ruler.text(float(np.linalg.norm(self._centre(smaller) - self._corners.mean(axis=0))))
            note += f" {smaller.name}: out of view, {away} away."
        return [note]

    def views(self, wanted: str | Sequence[str] | None) -> list[str]:
        """By default all four, or the one plane that a flat scene lies in."""
        if wanted is None:
            return ["xy"] if self.flat else list(VIEWS)
        names = [choice("views", view, VIEWS) for view in ([wanted] if isinstance(wanted, str) else wanted)]
        if not names:
            raise InputError("views", f"must name one or more of {', '.join(VIEWS)}")
        return names

    def best_plane(self) -> str:
        """Return the projection in which the torus covers most."""
        spans = np.ptp(self._mesh, axis=(0, 1))
        return "".join(name for k, name in enumerate("xyz") if k != spans.argmin())

    def add_view(self, figure: Figure, place: tuple[int, int, int], view: str) -> Axes:
        """Open a panel, with the torus and the bodies in it. From now on, drawing goes to it too."""
        columns = [0, 1, 2] if view == "3d" else ["xyz".index(name) for name in view]
        labels = [f"{'xyz'[k]} ({self._ruler.unit})" for k in columns]
        axes = self._solid_view(figure, place, labels) if view == "3d" else ruled(figure.add_subplot(*place), *labels)
        if view != "3d":
            box = self._box(columns)
            across, up = box.mean(axis=0)[:, None] + 0.55 * np.ptp(box, axis=0).max() * np.array([-1, 1])
            axes.set(xlim=across, ylim=up, aspect="equal")
            axes.locator_params(nbins=5 if place[1] < 3 else 3)
        earlier, self._panels = self._panels, [(axes, columns)]
        self._draw_torus()
        for body in self._in_sight(columns):
            self._draw_body(body)
        self._panels += earlier
        return axes

    def close_views(self) -> None:
        """Draw no more in the panels that are open."""
        self._panels = []

    def line(self, positions: Array, label: str, **style: Any) -> None:
        for axes, columns in self._panels:
            axes.plot(*self._ruler(positions)[:, columns].T, **style)
        self.keys.append(Line2D([], [], label=label, **style))

    def points(self, positions: Array, label: str, **style: Any) -> None:
        self.line(positions.reshape(-1, positions.shape[-1]), label, linestyle="none", zorder=8, **style)

    def steps(self, positions: Array, chosen: Any, widths: Array, label: str, colour: str) -> None:
        """Draw some of the steps between samples, each with a width of its own."""
        if not np.any(chosen):
            return
        points = self._ruler(positions)
        segments = np.stack([points[:-1], points[1:]], axis=1)[chosen]
        self._segments(segments, colors=colour, linewidths=widths[chosen], capstyle="round", zorder=5)
        self.keys.append(Line2D([], [], label=label, color=colour, linewidth=float(widths[chosen].max())))

    def _segments(self, lines: Any, **style: Any) -> None:
        for axes, columns in self._panels:
            kind = Line3DCollection if len(columns) == 3 else LineCollection
            axes.add_collection(kind([line[:, columns] for line in lines], **style), autolim=False)

    def _centre(self, body: Body) -> Array:
        return self._ruler(np.array([body.x, 0.0, 0.0]))

    def _in_sight(self, columns: list[int]) -> list[Body]:
        """A projection shows no body that is out of sight in space, however well it lines up."""
        low, high = self._corners[:, columns]
        near = bodies(self._torus.system) if len(columns) == 3 else self._in_sight([0, 1, 2])
        centres = {body: self._centre(body)[columns] for body in near}
        reach = _IN_SIGHT * (high - low).max()
        return [body for body, at in centres.items() if np.linalg.norm(at - np.clip(at, low, high)) < reach]

    def _box(self, columns: list[int]) -> Array:
        """Return the lowest and the highest corner of all that a view shows."""
        edges = [
            self._centre(body) + side * body.radius * self._ruler.scale
            for body in self._in_sight(columns)
            for side in (-1, 1)
        ]
        points = np.array([*self._corners, *edges])[:, columns]
        return np.array([points.min(axis=0), points.max(axis=0)])

    def _solid_view(self, figure: Figure, place: tuple[int, int, int], labels: list[str]) -> Axes:
        axes: Any = figure.add_subplot(*place, projection="3d", computed_zorder=False)
        low, high = self._box([0, 1, 2])
        spans = 1.04 * np.maximum(high - low, 0.55 * (high - low).max())
        for name, label, middle, span in zip("xyz", labels, (low + high) / 2, spans, strict=True):
            axes.set(**{f"{name}lim": (middle - span / 2, middle + span / 2), f"{name}label": label})
            axis = getattr(axes, f"{name}axis")
            inner = middle + 0.42 * span * np.array([-1, 1])  # Labels at a corner would run into the next axis's.
            ticks = np.array(MaxNLocator(round(4 * span / spans.max()), steps=[1, 2, 4, 5, 10]).tick_values(*inner))
            ticks = ticks[(ticks >= inner[0]) & (ticks <= inner[1])]
            axis.set_ticks(ticks[::2] if len(ticks) > 2 and span < 0.7 * spans.max() else ticks)
            axis.set_pane_color((0.5, 0.5, 0.5, 0.03))
            axis.labelpad = 1
        axes.view_init(elev=_ELEVATION, azim=_AZIMUTH)
        up, round_ = np.radians([_ELEVATION, _AZIMUTH])
        upright = np.abs([np.sin(up) * np.cos(round_), np.sin(up) * np.sin(round_), np.cos(up)])
        height = upright @ spans / np.linalg.norm(spans)  # A tall box would push its labels out of the panel.
        axes.set_box_aspect(spans, zoom=min(1.04, 0.82 / height))
        axes.zaxis.set_rotate_label(False)
        axes.zaxis.label.set_rotation(90)
        axes.tick_params(labelsize=8, pad=0)
        axes.zaxis.set_tick_params(pad=3)
        axes.zaxis.labelpad = 4
        axes.grid(False)
        return axes  # type: ignore[no-any-return]

    def _draw_torus(self) -> None:
        closed = np.pad(self._mesh, ((0, 1), (0, 1), (0, 0)), mode="wrap")
        if self._mesh.shape[1] == 1:
            self._segments([closed[:, 0]], colors=_SURFACE, linewidths=4, alpha=0.6, zorder=1)
            self.keys.append(Line2D([], [], label="Orbit", color=_SURFACE, linewidth=4, alpha=0.6))
            return
        rows = closed[::2]
        quads = np.stack([rows[:-1, :-1], rows[1:, :-1], rows[1:, 1:], rows[:-1, 1:]], axis=2).reshape(-1, 4, 3)
        for axes, columns in self._panels:
            kind = Poly3DCollection if len(columns) == 3 else PolyCollection
            surface = kind(list(quads[..., columns]), facecolors=_SURFACE, alpha=0.13, antialiaseds=False, zorder=1)
            surface.set(linewidth=0, rasterized=True)
            axes.add_collection(surface, autolim=False)
        ribs = [*closed[: -1 : _ALONG // _RIBS], *closed[:, :-1:4].swapaxes(0, 1)]
        self._segments(ribs, colors=_SURFACE, linewidths=0.4, alpha=0.5, zorder=2)
        is_cut = isinstance(self._torus, Torus) and len(self._torus.frequencies) == 3
        cut = f" at forcing phase {self._anomaly % math.tau:.3g} rad" if is_cut else ""
        self.keys.append(Patch(label=f"Torus{cut}", color=_SURFACE, alpha=0.4))

    def _draw_body(self, body: Body) -> None:
        """To scale, over a dot that shows where it is if it is too small to see."""
        centre, radius = self._centre(body), body.radius * self._ruler.scale
        colour = _SMALLER_BODY if body.x > 0 else _LARGER_BODY
        dot: dict[str, Any] = {"marker": "o", "markersize": 4, "color": colour, "linestyle": "none", "zorder": 3}
        for axes, columns in self._panels:
            axes.plot(*centre[columns, None], **dot)
            if radius and len(columns) == 2:
                axes.add_patch(Circle(tuple(centre[columns]), radius, color=colour, linewidth=0, zorder=3))
            elif radius:
                turn, tilt = np.meshgrid(np.linspace(0, math.tau, 19), np.linspace(0, math.pi, 10))
                ball = np.array([np.cos(turn) * np.sin(tilt), np.sin(turn) * np.sin(tilt), np.cos(tilt)])
                axes.plot_surface(*(centre[:, None, None] + radius * ball), color=colour, linewidth=0, zorder=3)
        dot.update(markersize=7, label=body.name)
        self.keys.append(Line2D([], [], **dot))

"""The region of stability in the ν–z plane, and figures as files."""

import io
import math
import os
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from atsh_derive.analysis.stability import Stability
from atsh_derive.errors import InputError
from atsh_derive.expressions import plain

_STABLE, _OUTSIDE, _POLE = "#7fb3d9", "#e4e4e4", "#c0392b"
_POINTS = 700
_SIZE = (6.4, 4.8)
_UNDATED = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def draw_region(
    stability: Stability,
    name: str,
    poles: Sequence[float],
    ax: Axes | None,
    nu_max: float,
    z_max: float,
) -> Axes:
    """Shade the stable points with 0 < ν < `nu_max` and |z| < `z_max`, and mark the poles."""
    for option, value in (("nu_max", nu_max), ("z_max", z_max)):
        if not 1e-3 <= value <= 1e6:
            raise InputError(f"{option}: {value:g} is out of range. Give 0.001 to 1e6.")
    # Points just off the centres of cells avoid the axes, and any pole at a round number.
    centres = (np.arange(_POINTS) + 0.4993) / _POINTS
    nu, z = nu_max * centres, z_max * (2 * centres - 1)
    stable = stability.region(nu, z)
    if ax is None:
        from matplotlib.pyplot import subplots

        _, ax = subplots(figsize=_SIZE, layout="constrained")
    ax.contourf(nu, z, stable, levels=[0.5, 1.5], colors=_STABLE)
    edge = np.linspace(0, min(nu_max, math.sqrt(z_max)), 100)
    outside = ax.fill_between(edge, -z_max, -(edge**2), color=_OUTSIDE, label="ω² + ε ≤ 0")
    ax.axhline(0, color="black", linewidth=0.6)
    marks = [
        ax.axvline(x, color=_POLE, linestyle="--", linewidth=1, label="pole")
        for x in poles
        if x < nu_max
    ]
    ax.set(xlim=(0, nu_max), ylim=(-z_max, z_max), xlabel="ν = ωh", ylabel="z = εh²")
    ax.set_title(plain(name)[:70], parse_math=False)
    handles = [Patch(color=_STABLE, label=stability.kind), outside, *marks[:1]]
    ax.legend(
        handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False
    )
    return ax


def new_figure(size: tuple[float, float] = _SIZE) -> Figure:
    """Return a figure that needs no screen, and that pyplot does not hold on to."""
    return Figure(figsize=size, layout="constrained")


def image_format(path: str | os.PathLike[str]) -> str:
    """Return the format that a file's ending asks for."""
    ending = Path(path).suffix[1:].lower()
    if ending not in _UNDATED:
        raise InputError(f"{path}: the ending names no image format. Use .png, .svg or .pdf.")
    return ending


def render(figure: Figure, format: str) -> bytes:
    """Return the figure as the contents of a file, which are the same each time."""
    stream = io.BytesIO()
    with mpl.rc_context({"svg.hashsalt": "atsh"}):
        figure.savefig(stream, format=format, dpi=150, metadata=_UNDATED[format])
    return stream.getvalue()

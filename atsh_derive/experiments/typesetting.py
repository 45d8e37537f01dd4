"""Formulas as inline SVG, laid out by Matplotlib's mathtext: no script, font or network needed."""

from html import escape
from typing import Any

from markupsafe import Markup
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextToPath

_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
_EM = TextToPath.FONT_SCALE
_MARGIN = 0.08 * _EM


class Typesetter:
    """Sets the formulas of one page. They share their glyphs, which `glyphs` writes once."""

    def __init__(self) -> None:
        self._layout = TextToPath()
        self._font = FontProperties(size=_EM, math_fontfamily="cm")
        self._outlines: dict[str, tuple[Any, Any]] = {}
        self._done: dict[str, Markup] = {}

    def formula(self, latex: str) -> Markup:
        """Return an SVG element that sits on the baseline and scales with the text."""
        if latex not in self._done:
            self._done[latex] = self._set(latex)
        return self._done[latex]

    def glyphs(self) -> Markup:
        """Return the outlines that the formulas so far refer to, as a hidden SVG element."""
        paths = "".join(
            f'<path id="g{n}" d="{_path_data(*outline)}"/>'
            for n, outline in enumerate(self._outlines.values())
        )
        return Markup(f'<svg width="0" height="0" aria-hidden="true"><defs>{paths}</defs></svg>')

    def _set(self, latex: str) -> Markup:
        source = "$" + latex.replace(r"\frac", r"\dfrac") + "$"
        placed, outlines, rules = self._layout.get_glyphs_mathtext(self._font, source)
        self._outlines |= outlines
        numbers = {name: n for n, name in enumerate(self._outlines)}
        parts, xs, ys = [], [0.0], [0.0]
        for name, x, y, scale in placed:
            size = "" if scale == 1 else f"scale({scale:.2f})"
            parts.append(
                f'<use href="#g{numbers[name]}" transform="translate({x:.0f} {y:.0f}){size}"/>'
            )
            points, codes = outlines[name]
            drawn = points[codes != Path.CLOSEPOLY]
            xs += list(x + scale * drawn[:, 0])
            ys += list(y + scale * drawn[:, 1])
        for corners, strokes in rules:
            parts.append(f'<path d="{_path_data(corners, strokes)}"/>')
            xs += [x for x, _ in corners]
        left, bottom = min(xs) - _MARGIN, min(ys) - _MARGIN
        width, height = max(xs) + _MARGIN - left, max(ys) + _MARGIN - bottom
        return Markup(
            f'<svg class="math" role="img" aria-label="{escape(latex)}"'
            f' viewBox="{left:.0f} {-bottom - height:.0f} {width:.0f} {height:.0f}"'
            f' width="{width / _EM:.2f}em" style="vertical-align:{bottom / _EM:.2f}em">'
            f'<g transform="scale(1 -1)">{"".join(parts)}</g></svg>'
        )


def _path_data(points: Any, codes: Any) -> str:
    if not len(points):
        return ""
    return "".join(
        "Z" if code == Path.CLOSEPOLY else _COMMANDS[code] + " ".join(f"{v:.1f}" for v in values)
        for values, code in Path(points, codes).iter_segments(simplify=False)
    )

"""Charts as inline SVG: a millisecond each, which hundreds of regions need, and legible on a phone."""

from typing import Any

import numpy as np
from markupsafe import Markup, escape

from wabah.report.chart import Chart, Layer

_WIDTH, _ROW, _LETTER = 460, 22, 7.2
_SHAPES = {
    "o": "m-{r},0a{r},{r} 0 1,0 {d},0a{r},{r} 0 1,0 -{d},0",
    "s": "m-{r},-{r}h{d}v{d}h-{d}z",
}


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(text)}</text>'


def _path(x: Any, y: Any) -> str:
    points = [f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True) if np.isfinite(a + b)]
    return "M" + " ".join(points) if points else ""


def _marks(layer: Layer, x: Any, y: Any) -> str:
    size = 7 if len(x) < 60 else 3.4
    shape = _SHAPES[layer.shape].format(r=size / 2, d=size)
    steps = "".join(f"M{a:.1f},{b:.1f}{shape}" for a, b in zip(x, y, strict=True) if np.isfinite(a + b))
    return f'<path d="{steps}" fill="{layer.colour}"/>'


def _line(layer: Layer, steps: str) -> str:
    dash = f' stroke-dasharray="{",".join(map(str, layer.dash))}"' if layer.dash else ""
    return f'<path d="{steps}" fill="none" stroke="{layer.colour}" stroke-width="2"{dash}/>'


def _band(layer: Layer, steps: str) -> str:
    return f'<path d="{steps}z" fill="{layer.colour}" opacity=".22"/>' if steps else ""


def draw(chart: Chart) -> Markup:
    across, up = chart.axes()
    labels = [shorten(text, 24) for _, text in up.ticks]
    left, right, top = 14 + _LETTER * max(map(len, labels), default=1), _WIDTH - 22, 8 if chart.rows else 26
    bottom = top + (_ROW * len(chart.rows) if chart.rows else 200)

    def x_of(values: Any) -> np.ndarray:
        return left + across.share(values) * (right - left)

    def y_of(values: Any) -> np.ndarray:
        return bottom - up.share(values) * (bottom - top)

    rules = [f"M{left:.0f},{y_of(at):.0f}H{right}" for at, _ in up.ticks]
    rules += [f"M{x_of(at):.0f},{top if chart.rows else bottom}V{bottom + 5}" for at, _ in across.ticks]
    parts = [f'<path d="{"".join(rules)}M{left:.0f},{bottom}H{right}" stroke="#d4d8dc" fill="none"/>']
    parts += [_text(left - 6, float(y_of(at)) + 4, text, "end") for (at, _), text in zip(up.ticks, labels, strict=True)]
    parts += [_text(float(x_of(at)), bottom + 19, text, "middle") for at, text in across.ticks]
    x_label, y_label = chart.labels(across, up)
    parts += [_text((left + right) / 2, bottom + 38, x_label, "middle"), _text(2, 13, y_label, "start")]
    if chart.reference is not None:
        parts.append(f'<path d="M{x_of(chart.reference):.1f},{top}V{bottom}" stroke="#444" stroke-dasharray="3,3"/>')
    legend = {}
    for layer in chart.layers:
        x = x_of(layer.x)
        if layer.kind == "band":
            parts.append(_band(layer, _path([*x, *x[::-1]], [*y_of(layer.lower), *y_of(layer.upper)[::-1]])))
            key = _band(layer, "M0,2h26v12h-26")
        elif layer.kind == "line":
            parts.append(_line(layer, _path(x, y_of(layer.y))))
            key = _line(layer, "M0,8h26")
        else:
            y = y_of(layer.y)
            if layer.lower is not None:
                ends = (
                    (x_of(layer.lower), y, x_of(layer.upper), y)
                    if chart.rows
                    else (x, y_of(layer.lower), x, y_of(layer.upper))
                )
                parts.append(_line(layer, "".join(_path([a, c], [b, d]) for a, b, c, d in zip(*ends, strict=True))))
            parts.append(_marks(layer, x, y))
            key = _marks(layer, [13], [8])
        if layer.label:
            legend[layer.label] = (
                f'<li><svg viewBox="0 0 26 16" aria-hidden="true">{key}</svg>{escape(layer.label)}</li>'
            )
    title = escape(chart.title)
    return Markup(
        f'<figure><figcaption>{title}</figcaption><svg viewBox="0 0 {_WIDTH} {bottom + 44}" role="img" '
        f'aria-label="{title}">{"".join(parts)}</svg><ul class="key">{"".join(legend.values())}</ul></figure>'
    )

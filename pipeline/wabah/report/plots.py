"""Charts as files for a thesis: 15 cm wide, 300 dpi, and without a title, which the caption will hold."""

import io
import math
import warnings
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from wabah import files
from wabah.report.chart import Chart
from wabah.report.svg import shorten

# Users' text is never read as mathematics.
_STYLE: dict = {"font.size": 9, "text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}


def save(chart: Chart, path: Path) -> None:
    across, up = chart.axes()
    keys = list(dict.fromkeys(layer.label for layer in chart.layers if layer.label))
    columns = max(1, min(4, 80 // (max(map(len, keys), default=0) + 8)))
    labels = [shorten(text, 30) for _, text in up.ticks]
    # Margins in inches are set by hand, since an automatic layout would triple the time.
    left, below = (
        0.25 + 0.072 * max(map(len, labels), default=1) + 0.2 * (not chart.rows),
        0.6 + 0.2 * math.ceil(len(keys) / columns),
    )
    height = 0.22 * len(chart.rows) + 0.1 if chart.rows else 2.6
    with mpl.rc_context(_STYLE), warnings.catch_warnings(action="ignore"):  # a letter that the font lacks
        figure = Figure((5.9, height + below + 0.1))
        axes = figure.add_axes(
            (left / 5.9, below / figure.get_figheight(), 1 - (left + 0.3) / 5.9, height / figure.get_figheight())
        )
        handles: dict = {}
        for layer in chart.layers:
            x, y, lower, upper = (np.array(each, float) for each in (layer.x, layer.y, layer.lower, layer.upper))
            # Drawn as shares of the axes, so that the scales are exactly those of the page.
            x, y = across.share(x), up.share(y)
            if layer.kind == "band":
                handles[layer.label] = axes.fill_between(
                    x, up.share(lower), up.share(upper), color=layer.colour, alpha=0.22, lw=0
                )
                continue
            if layer.lower is not None and chart.rows:
                axes.hlines(y, across.share(lower), across.share(upper), layer.colour)
            elif layer.lower is not None:
                axes.vlines(x, up.share(lower), up.share(upper), layer.colour)
            style: dict = {"dashes": layer.dash} if layer.kind == "line" and layer.dash else {}
            if layer.kind != "line":
                style = {"ls": "", "marker": layer.shape, "ms": 5 if len(x) < 60 else 2.5}
            handles[layer.label] = axes.plot(x, y, color=layer.colour, **style)[0]
        if chart.reference is not None:
            axes.axvline(float(across.share(chart.reference)), color="#444", ls=":", lw=1)
        axes.set_xticks(across.share([at for at, _ in across.ticks]), [text for _, text in across.ticks])
        axes.set_yticks(up.share([at for at, _ in up.ticks]), labels)
        x_label, y_label = chart.labels(across, up)
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel=x_label, ylabel=y_label, axisbelow=True)
        axes.grid(axis="y", color="#e2e5e8")
        figure.legend([handles[key] for key in keys], keys, loc="lower center", ncols=columns, frameon=False)
        stream = io.BytesIO()
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=300)
    files.write(path, stream.getvalue())

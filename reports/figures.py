"""A chart as a Plotly figure, in plain JSON."""

import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tenorcube.schemas.charts import Axis, Band, Chart, Heatmap, Line

# Okabe and Ito's palette, which stays distinct to colour-blind readers.
_COLOURS = [
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#555555",
    "#8C6D31",
    "#7570B3",
    "#B2182B",
]
_AXES: dict[str, dict[str, str]] = {
    "money": {"exponentformat": "B", "hoverformat": ",.5~r"},
    "percent": {"tickformat": ".4~%"},
    "bp": {"ticksuffix": "bp", "hoverformat": ".2f"},
    "date": {"type": "date"},
    "label": {"type": "category"},
}


def escape(text: str) -> str:
    """Plotly reads tags in any text, but would show &quot; as it stands."""
    return html.escape(text, quote=False)


def figure(chart: Chart) -> dict[str, Any]:
    colours: dict[str, str] = {}
    traces, listed = [], set()
    for mark in chart.marks:
        if isinstance(mark, Heatmap):
            traces.append(_heatmap(mark, chart))
            continue
        group = mark.group or mark.name
        colour = colours.setdefault(group, _COLOURS[len(colours) % len(_COLOURS)])
        trace = _band(mark, chart, colour) if isinstance(mark, Band) else _line(mark, chart, colour)
        legend = {"name": escape(group), "legendgroup": escape(group), "showlegend": group not in listed}
        traces.append(trace | legend | {"hovertemplate": f"%{{x}}: %{{y}}<extra>{escape(mark.name)}</extra>"})
        listed.add(group)
    layout = {"xaxis": _axis(chart.x), "yaxis": _axis(chart.y), "showlegend": len(colours) > 1}
    return {"data": traces, "layout": layout}


def _axis(axis: Axis) -> dict[str, Any]:
    frame = {
        "title": {"text": escape(axis.title), "standoff": 8, "font": {"size": 12}},
        "ticklabelstandoff": 3,
        "automargin": True,
        "gridcolor": "#eceff3",
        "zerolinecolor": "#b8c0cc",
    }
    return frame | _AXES.get(axis.scale, {}) | ({"type": "log"} if axis.log else {})


def _values(values: ArrayLike, axis: Axis) -> list[Any]:
    array = np.asarray(values)
    if axis.scale == "date":
        return [str(day) for day in array.astype("datetime64[D]")]
    if axis.scale == "label":
        return [escape(str(label)) for label in array]
    if array.ndim == 2:
        return [_values(row, axis) for row in array]
    numbers = array.astype(float) * (1e4 if axis.scale == "bp" else 1)
    return [float(f"{number:.6g}") if np.isfinite(number) else None for number in numbers]


def _line(line: Line, chart: Chart, colour: str) -> dict[str, Any]:
    points = {"x": _values(line.x, chart.x), "y": _values(line.y, chart.y)}
    if line.style == "bars":
        return points | {"type": "bar", "marker": {"color": colour}}
    if line.style == "points":
        return points | {
            "mode": "markers",
            "marker": {"color": colour, "size": 6 if len(points["x"]) < 200 else 3},
        }
    stroke = {
        "color": colour,
        "width": 2 if len(points["x"]) < 500 else 1.2,
        "dash": "dash" if line.style == "dashed" else "solid",
    }
    return points | {"mode": "lines", "line": stroke | {"shape": "hv" if line.style == "steps" else "linear"}}


def _band(band: Band, chart: Chart, colour: str) -> dict[str, Any]:
    x, outline = _values(band.x, chart.x), _values(band.high, chart.y) + _values(band.low, chart.y)[::-1]
    return {
        "x": x + x[::-1],
        "y": outline,
        "mode": "lines",
        "line": {"width": 0},
        "fill": "toself",
        "fillcolor": f"{colour}30",
    }


def _heatmap(heatmap: Heatmap, chart: Chart) -> dict[str, Any]:
    shades = ["#0072B2", "#ffffff", "#D55E00"] if heatmap.centred else ["#ffffff", "#56B4E9", "#023858"]
    ticks = {key: value for key, value in _AXES.get(heatmap.colour.scale, {}).items() if key != "hoverformat"}
    return {
        "type": "heatmap",
        "x": _values(heatmap.x, chart.x),
        "y": _values(heatmap.y, chart.y),
        "z": _values(heatmap.z, heatmap.colour),
        "colorscale": [[position / 2, shade] for position, shade in enumerate(shades)],
        "colorbar": {
            "title": {"text": escape(heatmap.colour.title), "side": "right"},
            "thickness": 12,
            **ticks,
        },
        "hovertemplate": "%{x}, %{y}: %{z}<extra></extra>",
    } | ({"zmid": 0} if heatmap.centred else {})

"""One declaration, two forms: live ipywidgets, or frames drawn ahead for the static book."""

import itertools
import json
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython.display import display
from matplotlib.figure import Figure

from codedaccess.present import _page

_MOST_FRAMES = 200
_DPI = 130
# The inputs are the digits of the frame's number. No script tag, so it works wherever it lands.
_ON_INPUT = (
    "let n=0;"
    "for(const i of this.querySelectorAll('input')){"
    "const t=JSON.parse(i.dataset.texts);n=n*t.length+Number(i.value);"
    "i.nextElementSibling.textContent=t[i.value];i.setAttribute('aria-valuetext',t[i.value])}"
    "this.querySelectorAll('img').forEach((m,k)=>{m.style.display=k==n?'block':'none'})"
)


class Knob:
    """One slider: its ``label``, the ``values`` that it steps through, and where it starts.

    ``values`` may be a dict from the text shown to the value passed.
    """

    def __init__(
        self, label: str, values: Iterable[Any] | Mapping[str, Any], start: Any = None
    ) -> None:
        self.label = _page.required("label", label)
        listed = values.values() if isinstance(values, Mapping) else values
        self.values = [item.item() if isinstance(item, np.generic) else item for item in listed]
        names = values if isinstance(values, Mapping) else self.values
        self.texts = [f"{name:g}" if isinstance(name, float) else str(name) for name in names]
        if len(self.values) < 2:
            raise ValueError(f"values must have at least two entries, got {self.values}")
        matches = [index for index, value in enumerate(self.values) if _same(value, start)]
        if start is not None and not matches:
            raise ValueError(f"start must be one of the values {self.texts}, got {start!r}")
        self.start = matches[0] if matches else 0


def _same(value: Any, other: Any) -> bool:
    if isinstance(value, numbers.Real) and isinstance(other, numbers.Real):
        return math.isclose(value, other)
    return value is other or (other is not None and value == other)


def slider(draw: Callable[..., Figure], /, *, alt: str, **knobs: Knob) -> None:
    """Display the figure that ``draw`` returns, with a slider for each of its arguments.

    In Jupyter the figure is redrawn as a slider moves. For the static book every combination
    is drawn ahead, so there may be at most 200.
    """
    _page.required("alt", alt)
    if not knobs or not all(isinstance(knob, Knob) for knob in knobs.values()):
        raise TypeError("slider needs a Knob for each argument of draw, such as n=Knob(...)")

    def frame(positions: Iterable[int]) -> bytes:
        chosen = zip(knobs.items(), positions, strict=True)
        fig = draw(**{name: knob.values[position] for (name, knob), position in chosen})
        if not isinstance(fig, Figure):
            raise TypeError(f"draw must return a matplotlib Figure, got {fig!r:.60}")
        return _page.render(fig, _DPI, animated=True)[0]

    (_static if _page.is_static() else _live)(frame, list(knobs.values()), alt)


def _live(frame: Callable[[Iterable[int]], bytes], knobs: list[Knob], alt: str) -> None:
    # An Image and not an Output or interact(): those can hang papermill.
    image = widgets.Image(value=frame(knob.start for knob in knobs), format="webp")
    image.layout = widgets.Layout(width="100%", max_width="760px")
    # An Image has no alt text, and a tooltip breaks its view, so screen readers get this instead.
    described = f'<span role="img" aria-label="{_page.text(alt)}"></span>'
    problem = widgets.HTML(described)
    controls = [
        widgets.SelectionSlider(
            options=[(text, index) for index, text in enumerate(knob.texts)],
            value=knob.start,
            description=knob.label,
            continuous_update=False,
            style={"description_width": "13em"},
            layout=widgets.Layout(width="100%", max_width="560px"),
        )
        for knob in knobs
    ]

    def redraw(_change: Any) -> None:
        try:
            image.value, problem.value = frame(control.value for control in controls), described
        except Exception as error:  # Jupyter would hide it in the log and keep the old picture
            problem.value = _page.text(f"{type(error).__name__}: {error}")

    for control in controls:
        control.observe(redraw, "value")
    display(widgets.VBox([*controls, problem, image]))


def _static(frame: Callable[[Iterable[int]], bytes], knobs: list[Knob], alt: str) -> None:
    if (count := math.prod(len(knob.values) for knob in knobs)) > _MOST_FRAMES:
        raise ValueError(f"the knobs have {count} combinations; the limit is {_MOST_FRAMES}")
    controls = "".join(
        f'<label><span>{_page.text(knob.label)}</span><input type="range" autocomplete="off" '
        f'min="0" max="{len(knob.values) - 1}" value="{knob.start}" '
        f'aria-valuetext="{_page.text(knob.texts[knob.start])}" '
        f'data-texts="{_page.text(json.dumps(knob.texts))}">'
        f"<output>{_page.text(knob.texts[knob.start])}</output></label>"
        for knob in knobs
    )
    start = tuple(knob.start for knob in knobs)
    images = "".join(
        f'<img src="{_page.data_uri("image/webp", frame(positions))}" alt="{_page.text(alt)}" '
        f'style="{_page.IMAGE_STYLE};display:{"block" if positions == start else "none"}">'
        for positions in itertools.product(*(range(len(knob.values)) for knob in knobs))
    )
    markup = f'<div class="ca-slider {_page.PLAIN}" oninput="{_ON_INPUT}">{controls}{images}</div>'
    _page.publish(markup, alt, {"kind": "slider", "frames": count})

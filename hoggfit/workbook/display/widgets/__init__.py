"""Show the notebooks' widgets: figures that are redrawn as their sliders move.

What each one draws is in `scenes`. They use the library, and never a student's answers.
"""

import base64
import io
from importlib.util import find_spec

import matplotlib.style
from matplotlib.figure import Figure

from hoggfit._errors import InputError
from hoggfit.workbook.display.panels import is_grading
from hoggfit.workbook.display.style import STYLE
from hoggfit.workbook.display.widgets.comparing_models import PRIOR_WIDTH
from hoggfit.workbook.display.widgets.scenes import SCENES, Scene
from hoggfit.workbook.display.widgets.survey_limit import SURVEY_LIMIT

SCENES["prior_width"] = PRIOR_WIDTH
SCENES["survey_limit"] = SURVEY_LIMIT

_PNG_COMPRESSION = 3  # quicker than the default of 6, for a somewhat larger image


def render(scene: Scene, values: dict[str, float]) -> bytes:
    """Draw a scene with its sliders at these values, and return it as a PNG."""
    # Fixed margins halve the time, compared with an automatic layout.
    with matplotlib.style.context(STYLE):
        figure = Figure(figsize=(8.4, 3.6))
        margins = {"left": 0.08, "right": 0.98, "bottom": 0.14, "top": 0.9, "wspace": 0.27}
        scene.draw(*figure.subplots(1, 2, gridspec_kw=margins), **values)
        image = io.BytesIO()
        figure.savefig(image, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION})
    return image.getvalue()


def _static_output(name: str, png: bytes) -> dict[str, str]:
    """Return display data for a plain picture, which shows wherever the widget cannot run."""
    return {"image/png": base64.b64encode(png).decode(), "text/plain": f"<widget {name}>"}


def explore(name: str) -> None:
    """Show a figure with sliders. Where widgets cannot run, its first picture shows instead.

    Parameters
    ----------
    name : str
        Which figure, such as "move_a_point".
    """
    if name not in SCENES:
        raise InputError(f"There is no widget {name!r}: choose from {', '.join(SCENES)}.")
    if is_grading():
        return
    from IPython.display import publish_display_data

    scene = SCENES[name]
    if not find_spec("ipywidgets"):
        first_png = render(scene, {key: slider.start for key, slider in scene.sliders.items()})
        publish_display_data(_static_output(name, first_png))
        print("For the sliders, run `%pip install ipywidgets`, and then restart and reload.")
        return
    import ipywidgets

    sliders = {
        key: ipywidgets.SelectionSlider(
            options=[(f"{value:g}", value) for value in slider.values],
            value=slider.start,
            description=slider.label,
            continuous_update=False,
            style={"description_width": "13em"},
            layout={"width": "44em", "max_width": "98%"},
        )
        for key, slider in scene.sliders.items()
    }

    def render_current() -> bytes:
        return render(scene, {key: slider.value for key, slider in sliders.items()})

    image = ipywidgets.Image(value=render_current(), format="png", layout={"max_width": "840px"})
    for control in sliders.values():
        control.observe(lambda _: setattr(image, "value", render_current()), "value")
    box = ipywidgets.VBox([*sliders.values(), image])
    box.add_class("hoggfit-widget")
    # The widget's display data is written out here, since ipywidgets 7 has no method to return it.
    view = {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
    publish_display_data(
        {"application/vnd.jupyter.widget-view+json": view, **_static_output(name, image.value)}
    )

"""The look and the controls that all figures share."""

from collections.abc import Sequence
from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, HoverTool
from bokeh.plotting import figure

INK, MUTED, RULE = "#1b2733", "#5b6876", "#e3e8ed"
BUILD, SELF, VALET = "#12766e", "#3f74b5", "#a5479c"
FONT = "Helvetica, Arial, sans-serif"


def chart(x_label: str | None, y_label: str | None, **options: Any) -> Any:
    """Return an empty figure as wide as its container. `options` are those of Bokeh's `figure`."""
    usual: Any = {"height": 300, "tools": "pan,box_zoom,reset,save", "active_drag": None}
    plot: Any = figure(
        x_axis_label=x_label,
        y_axis_label=y_label,
        sizing_mode="stretch_width",
        toolbar_location="above",
        outline_line_color=None,
        **usual | options,
    )
    plot.toolbar.logo = None
    plot.grid.grid_line_color = RULE
    for axis in plot.axis:
        axis.update(
            axis_line_color=RULE,
            major_tick_line_color=RULE,
            minor_tick_line_color=None,
            major_label_text_color=MUTED,
            major_label_text_font=FONT,
            axis_label_text_color=MUTED,
            axis_label_text_font=FONT,
            axis_label_text_font_style="normal",
        )
    return plot


def place_legend(plot: Any) -> None:
    """Put the legend above the data, where it hides none of it."""
    for legend in list(plot.legend):
        legend.update(
            orientation="horizontal",
            location="top_left",
            border_line_color=None,
            label_text_color=INK,
            label_text_font=FONT,
            margin=0,
            padding=4,
            spacing=14,
        )
        plot.center.remove(legend)
        plot.add_layout(legend, "above")


def switch_data(control: Any, layers: Sequence[tuple[Any, Sequence[dict[str, Any]]]]) -> None:
    """Have a control's value pick, for each source, which of its sets of columns is on show."""
    sources = [[source, list(map(ColumnDataSource, sets))] for source, sets in layers]
    code = "for (const [on, all] of sources) on.data = {...on.data, ...all[+cb_obj.value].data}"
    control.js_on_change("value", CustomJS(args={"sources": sources}, code=code))


def add_tips(plot: Any, drawn: list[Any], tips: list[tuple[str, str]], **options: Any) -> None:
    """Give these renderers a tooltip, without a button in the toolbar."""
    plot.add_tools(HoverTool(renderers=drawn, tooltips=tips, visible=False, **options))

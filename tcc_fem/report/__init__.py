"""The pictures, plots, tables and pages of every command.

A page is one HTML file that needs no other, no script and no network.
Every string given to a block is shown as text. Pictures are collective, and only rank 0 gets them.

Example:
    page = Page("nickel", "Virtual test column")
    page.warnings(summary["warnings"])
    page.section("Conductance")
    page.figures(line_plot([Series(P, h, "measured", line=False, markers=True)], "P [Pa]", "h [W/(m² K)]"))
    page.table(["Pressure\\nPa", "h\\nW/(m² K)"], zip(P, h))
    page.inputs(rig.inputs)
    page.write(folder)
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tcc_fem.report.page import Page
    from tcc_fem.report.pictures import Field, body_picture, field_pictures
    from tcc_fem.report.plots import Series, bar_plot, line_plot
    from tcc_fem.report.solve import write_solve_report
    from tcc_fem.report.svg import Figure
    from tcc_fem.report.tables import ResultTable, TableColumn

# Names load on first use, so that printing a table does not wait for the code that draws.
_HOMES = {
    "Field": "pictures",
    "Figure": "svg",
    "Page": "page",
    "ResultTable": "tables",
    "Series": "plots",
    "TableColumn": "tables",
    "bar_plot": "plots",
    "body_picture": "pictures",
    "field_pictures": "pictures",
    "line_plot": "plots",
    "write_solve_report": "solve",
}
__all__ = [
    "Field",
    "Figure",
    "Page",
    "ResultTable",
    "Series",
    "TableColumn",
    "bar_plot",
    "body_picture",
    "field_pictures",
    "line_plot",
    "write_solve_report",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'tcc_fem.report' has no attribute {name!r}")
        return getattr(import_module(f"tcc_fem.report.{_HOMES[name]}"), name)

"""Reports: one HTML page that needs no other file, no script and no network, and the blocks to build it from.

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

from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field, body_picture, field_pictures
from tcc_fem.report.plots import Series, bar_plot, line_plot
from tcc_fem.report.solve import write_solve_report
from tcc_fem.report.svg import Figure

__all__ = [
    "Field",
    "Figure",
    "Page",
    "Series",
    "bar_plot",
    "body_picture",
    "field_pictures",
    "line_plot",
    "write_solve_report",
]

"""A peak of specific heat stands for a latent heat, and is judged by the heat that it holds."""

import pytest

from tcc_fem.io.case import Case


def warnings_of(rows, source, folder):
    if source == "file":
        lines = ["T (K),specific heat (J/(kg K))", *(f"{T},{value}" for T, value in rows)]
        (folder / "c.csv").write_text("\n".join(lines))
        table = {"file": "c.csv"}
    else:
        table = {"table": rows, "temperature_unit": "K"}
    return Case.from_dict({"materials": {"wax": {"specific_heat": table}}}, folder).warnings


@pytest.mark.parametrize("source", ["inline", "file"])
@pytest.mark.parametrize("width", [1, 0.1, 0.001])
def test_a_peak_of_200_kj_per_kg_gets_no_warning_however_narrow(width, source, tmp_path):
    rows = [[200, 500], [330, 500], [330 + width / 2, 500 + 4e5 / width], [330 + width, 500], [600, 500]]
    assert warnings_of(rows, source, tmp_path) == []


@pytest.mark.parametrize("source", ["inline", "file"])
@pytest.mark.parametrize(
    ("values", "size"),
    [
        ((5e5, 5.1e5, 5.2e5), "large"),
        ((500, 5.1e5, 520), "large"),
        ((500, 510, 5.2e4), "large"),
        ((0.5, 0.51, 0.52), "small"),
    ],
)
def test_a_wrong_unit_or_a_slip_in_one_row_gets_one_warning(values, size, source, tmp_path):
    rows = [[T, value] for T, value in zip((200, 300, 400), values, strict=True)]
    (warning,) = warnings_of(rows, source, tmp_path)
    assert f"implausibly {size}" in warning

"""Compare the summaries of one case on different numbers of ranks."""

import pytest


def assert_same(first, second):
    assert first["ranks"] != second["ranks"]
    assert (first.get("steps"), first["warnings"]) == (second.get("steps"), second["warnings"])
    assert first["probes"] == pytest.approx(second["probes"], abs=1e-5)
    for table in ("bodies", "boundaries", "interfaces"):
        for name, values in first[table].items():
            for key, value in values.items():
                if value is None:
                    assert second[table][name][key] is None
                elif key not in ("between", "flash_exceedance"):
                    tolerance = {"abs": 1e-5} if "temperature" in key else {"rel": 1e-6, "abs": 1e-4}
                    assert value == pytest.approx(second[table][name][key], **tolerance), f"{table}.{name}.{key}"

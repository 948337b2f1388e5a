"""A test that is renamed must not slip back into the quick run unnoticed."""

from pathlib import Path

TESTS = Path(__file__).parent


def test_every_line_names_a_test():
    for line in (TESTS / "slow.txt").read_text(encoding="utf-8").splitlines():
        if line and not line.startswith("#"):
            file, _, name = line.split()[0].split("[")[0].partition("::")
            assert f"def {name}" in (TESTS / file).read_text(encoding="utf-8"), line

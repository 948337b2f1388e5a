"""Which builds of DOLFINx will do. What differs between them is in `native.py`."""

import re
import warnings

import numpy as np

from tcc_fem.errors import ContactWarning, InputError

OLDEST = (0, 10)
NEWEST = (0, 11)
_REMEDY = "conda-forge has one: see environment.yml, or docs/install.md."


def check_build(version: str, scalar_type: type) -> None:
    """Refuse a DOLFINx that is too old or has other scalars than real doubles, and warn of one that is untried."""
    release = tuple(int(number) for number in re.findall(r"\d+", version)[:2])
    tried = " or ".join(".".join(map(str, each)) for each in (OLDEST, NEWEST))
    if release < OLDEST:
        raise InputError(f"DOLFINx {version} is too old: tcc_fem needs {tried}. {_REMEDY}")
    scalar = np.dtype(scalar_type)
    if scalar != np.float64:
        kind = "complex" if scalar.kind == "c" else "single-precision"
        raise InputError(f"This DOLFINx is a {kind} build ({scalar}): tcc_fem needs one with real doubles. {_REMEDY}")
    if release > NEWEST:
        message = (
            f"DOLFINx {version} is newer than those that tcc_fem was tested with, {tried}. "
            "Run tcc_fem's tests before you rely on its results."
        )
        warnings.warn(message, ContactWarning, stacklevel=2)

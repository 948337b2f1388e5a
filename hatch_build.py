"""Ask for DOLFINx's wheel only where it would overwrite no other DOLFINx, such as conda's, Spack's or Docker's."""

import os
import sys
import sysconfig
from importlib.metadata import distributions

from hatchling.metadata.plugin.interface import MetadataHookInterface

WHEEL = "dolfinx-solver-real"


def has_own_dolfinx() -> bool:
    """Whether the Python that builds the package has a DOLFINx that did not come from the wheel."""
    if chosen := os.environ.get("TCC_FEM_OWN_DOLFINX"):
        return chosen != "0"
    # pip hides the installed packages from a build, so their folders are named.
    folders = [sysconfig.get_path("purelib"), sysconfig.get_path("platlib"), *sys.path]
    has_package = any(os.path.isdir(os.path.join(folder, "dolfinx")) for folder in folders)
    return has_package and not any(distributions(name=WHEEL, path=folders))


class Dependencies(MetadataHookInterface):
    """Sets the dependencies from the list in `pyproject.toml`."""

    def update(self, metadata: dict[str, object]) -> None:
        listed = self.config["dependencies"]
        metadata["dependencies"] = [each for each in listed if not (each.startswith(WHEEL) and has_own_dolfinx())]

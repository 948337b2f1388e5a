"""A scalar field over a face, such as a pressure that another program computed."""

from dataclasses import dataclass, field

import numpy as np
from numpy import ndarray


@dataclass
class Facets:
    """Facets of one shape: their nodes (facet, node, 3), corners first, and a value at each node."""

    shape: str
    points: ndarray
    values: ndarray


@dataclass
class FaceField:
    """Either `facets`, or `coordinates` by name with `values`. Numbers with no unit are as they were written.

    Attributes:
        has_unit, has_length_unit: Whether the values and the positions are known to be SI.
    """

    facets: list[Facets] = field(default_factory=list)
    coordinates: dict[str, ndarray] = field(default_factory=dict)
    values: ndarray = field(default_factory=lambda: np.empty(0))
    has_unit: bool = False
    has_length_unit: bool = False

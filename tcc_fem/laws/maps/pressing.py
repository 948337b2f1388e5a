"""A height map pressed on a flat or on another map, and how far the result can be trusted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import MARGIN, Array, Mask, positive
from tcc_fem.laws.maps.half_space import HalfSpace
from tcc_fem.laws.topography import Topography

MOST_PIXELS = 4096**2
#: The greatest share of a map's points that may be filled in.
MOST_MISSING = 0.2
#: With fewer spots, maps of one face differ in h by over about 8 %.
LEAST_SPOTS = 30
#: With fewer pixels in the mean spot, h is over about 5 % below that of a finer map of the same waves.
LEAST_PIXELS_IN_A_SPOT = 10


@dataclass(frozen=True, eq=False)
class MapContact:
    """A map under one mean pressure.

    Attributes:
        pressure: In Pa.
        conductance: Through the spots, in W/(m² K).
        real_area: The share of the pixels that touch.
        plastic_share: The share of those that bear the hardness.
        spots: How many groups of pixels touch.
        touching: Whether each pixel does.
    """

    pressure: float
    conductance: float
    real_area: float
    plastic_share: float
    spots: int
    touching: Mask

    @property
    def pixels_in_a_spot(self) -> float:
        """Their mean number."""
        return self.real_area * self.touching.size / self.spots


def complete_map(face: Topography) -> Topography:
    """The map with its lost points filled in. A profile is refused, as is a map that is too large or incomplete."""
    if face.heights.ndim != 2:
        raise InputError("this is a profile, and only a map can be pressed. Give its roughness and slope to a law.")
    if face.heights.size > MOST_PIXELS:
        raise InputError(f"a map of over {math.isqrt(MOST_PIXELS)}² points cannot be pressed. Crop it.")
    if (missing := np.isnan(face.heights).mean()) > MOST_MISSING:
        raise InputError(
            f"{100 * missing:.0f} % of the points were not measured, and at most {100 * MOST_MISSING:.0f} % can be "
            "filled in. Crop the map to the part that was measured."
        )
    return face.filled()


def facing(first: Topography, second: Topography) -> Topography:
    """The sum of two complete maps' heights, once the second is turned over about y and laid on the first.

    It covers the area that both have, from the first point of each, at the finer spacing along each axis.
    """
    spacing = np.minimum(first.spacing, second.spacing)
    counts = (np.minimum(first.lengths, second.lengths) / spacing + 1 + MARGIN).astype(int)
    heights = _resampled(first, counts, spacing) + _resampled(second, counts, spacing)[::-1]
    return Topography(heights, tuple(spacing))


def _resampled(face: Topography, counts: Array, spacing: Array) -> Array:
    from scipy import ndimage

    return ndimage.affine_transform(face.heights, spacing / face.spacing, output_shape=tuple(counts), mode="mirror")


def press(
    face: Topography,
    pressures: Sequence[float],
    hardnesses: Sequence[float],
    *,
    modulus: float,
    conductivity: float,
    periodic: bool = False,
) -> Iterator[MapContact]:
    """Press a map on a flat, on first loading. The result at one pressure does not depend on the others.

    Args:
        face: A complete map. For two rough faces, it is the sum of their heights.
        pressures: Mean pressures, in Pa.
        hardnesses: That of the softer side at each pressure, in Pa.
        modulus: E′, in Pa.
        conductivity: The harmonic mean of the two sides', in W/(m K).
        periodic: Whether the map repeats. Otherwise it is mirrored at its edges.

    Yields:
        The contact at each pressure.
    """
    from scipy import ndimage

    for pressure, hardness in zip(pressures, hardnesses, strict=True):
        if positive("pressure", pressure) >= hardness:
            raise InputError(f"A pressure of {pressure:.4g} Pa is not below the hardness, {hardness:.4g} Pa.")
    bodies = HalfSpace(face.heights.shape, face.spacing, periodic=periodic)
    local = None
    for pressure, hardness in zip(pressures, hardnesses, strict=True):
        local = bodies.press(face.heights, pressure, modulus, hardness, start=local)
        touching = local > MARGIN * pressure
        yield MapContact(
            pressure=pressure,
            conductance=conductivity * bodies.conductance(touching),
            real_area=float(touching.mean()),
            plastic_share=float(np.mean(local[touching] >= hardness * (1 - MARGIN))),
            spots=int(ndimage.label(touching, np.ones((3, 3)))[1]),
            touching=touching,
        )


def map_warnings(contacts: Sequence[MapContact]) -> list[str]:
    """Where the map is too small or too coarse. The pressures rise."""
    found = []
    # Under a high load the spots are few because they have merged.
    if few := [each for each in contacts if each.spots < LEAST_SPOTS and each.real_area < 0.2]:
        fewest = min(each.spots for each in few)
        found.append(
            f"the map is too small {_at(few)}: it touches at as few as {fewest} spot{'s' * (fewest > 1)}, and "
            f"{LEAST_SPOTS} are needed. There h is uncertain by about {45 / math.sqrt(fewest):.0f} %, and tends to be "
            "high. Measure a larger area."
        )
    if coarse := [each for each in contacts if each.pixels_in_a_spot < LEAST_PIXELS_IN_A_SPOT]:
        least = min(each.pixels_in_a_spot for each in coarse)
        found.append(
            f"the map is too coarse {_at(coarse)}: the mean spot has as few as {least:.1f} pixels, and "
            f"{LEAST_PIXELS_IN_A_SPOT} are needed. There h depends on the spacing. Measure more finely, or remove "
            "noise with a short cutoff."
        )
    return found


def _at(contacts: Sequence[MapContact]) -> str:
    low = contacts[0].pressure / 1e6
    high = contacts[-1].pressure / 1e6
    return f"at {low:.3g} MPa" if len(contacts) == 1 else f"from {low:.3g} to {high:.3g} MPa"

"""The statistics of a rough face."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Keys, from_keys, number, positive, store
from tcc_fem.laws.coatings import Coating, as_coating


@dataclass(frozen=True)
class Summits:
    """Spherical summits: their number per m², their radius and the standard deviation of their heights."""

    density: float
    radius: float
    deviation: float


@dataclass(frozen=True)
class Surface:
    """One rough face, in SI units. A law that needs a missing value names it.

    Attributes:
        roughness: RMS height σ, in m.
        slope: Mean absolute slope m of a profile.
        curvature_variance: Variance m₄ of a profile's second derivative, in m⁻².
        summit_density: Summits per m². The three summit values follow from the first three if they are left out.
        summit_radius: Radius of a summit, in m.
        summit_deviation: Standard deviation of the summits' heights, in m.
        coating: A `Coating`, or a dict of its keys. The other values are those of the coated face.
    """

    roughness: float | None = None
    slope: float | None = None
    curvature_variance: float | None = None
    summit_density: float | None = None
    summit_radius: float | None = None
    summit_deviation: float | None = None
    coating: Coating | None = None

    def __post_init__(self) -> None:
        store(self, coating=as_coating(self.coating))
        for field in fields(self):
            if field.name != "coating" and (value := getattr(self, field.name)) is not None:
                # One face of a pair may be perfectly flat.
                flat = field.name not in ("summit_density", "summit_radius")
                store(self, **{field.name: number(field.name, value, 0) if flat else positive(field.name, value)})
        if self.roughness == 0 and self.slope == 0 and self.curvature_variance is None:
            store(self, curvature_variance=0.0)
        for key in ("roughness", "summit_deviation"):
            if (getattr(self, key) or 0) > 5e-3:
                raise InputError(f"{key} is {getattr(self, key):g} m. A bare number is in metres: 1 µm is 1e-6.")


def as_surface(value: Surface | Keys) -> Surface:
    """A face from the keys of a case file."""
    if not isinstance(value, Surface | Mapping):
        raise InputError(f"Each of surfaces must be a Surface or a dict of its keys, not {value!r}.")
    return value if isinstance(value, Surface) else from_keys("A surface", Surface, value)


def bandwidth(roughness: float, slope: float, curvature_variance: float) -> float:
    """Nayak's bandwidth α = σ²m₄/m₂², with m₂ = (π/2)m²."""
    return roughness**2 * curvature_variance / (math.pi / 2 * slope**2) ** 2


def summit_density(slope: float, curvature_variance: float) -> float:
    """Summits per m², m₄/(6√3πm₂) (Liu and Barber 2014, Eq. 19)."""
    return curvature_variance / (6 * math.sqrt(3) * math.pi * math.pi / 2 * slope**2)


def summit_radius(curvature_variance: float) -> float:
    """The radius of a summit, (3/8)√(π/m₄) (Liu and Barber 2014, Eq. 19)."""
    return 3 / 8 * math.sqrt(math.pi / curvature_variance)


def summit_deviation(roughness: float, slope: float, curvature_variance: float) -> float:
    """The deviation of summit heights, σ√(1 − 0.8968/α) (Liu and Barber 2014, Eq. 20)."""
    alpha = bandwidth(roughness, slope, curvature_variance)
    if alpha <= 0.8968:
        raise InputError(
            f"roughness, slope and curvature_variance give a bandwidth of {alpha:.3g}, and no surface has less than "
            "1.5. Check their units: 1 µm⁻² is 1e12 m⁻²."
        )
    return roughness * math.sqrt(1 - 0.8968 / alpha)


def estimate_slope(roughness: float) -> float:
    """A rough estimate of a slope that was not measured: m = 0.124 σ^0.743, σ in µm (Leung 1995, Eq. 3.11)."""
    return 0.124 * (positive("roughness", roughness) * 1e6) ** 0.743


def ground_slope(across: float, along: float) -> float:
    """The slope of a ground face from those across and along the lay, √(m_max·m_min) (Sridhar and Yovanovich)."""
    return math.sqrt(positive("slope", across) * positive("slope", along))


def moments_from_counts(roughness: float, zero_crossings: float, extrema: float) -> tuple[float, float]:
    """The slope m and curvature variance m₄ from a profile's zero crossings and extrema per metre (Leung 1995)."""
    m2 = (math.pi * positive("roughness", roughness) * positive("zero_crossings", zero_crossings)) ** 2
    return math.sqrt(2 * m2 / math.pi), m2 * (math.pi * positive("extrema", extrema)) ** 2

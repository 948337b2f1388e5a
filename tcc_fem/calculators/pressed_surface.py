"""The conductance of a measured height map against pressure, with no statistics assumed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from tcc_fem import __version__
from tcc_fem.calculators.surface import SurfaceResult, SurfaceSummary, analyse_surface
from tcc_fem.errors import InputError
from tcc_fem.io.arguments import Amount, as_list, blaming
from tcc_fem.io.case.values import Quantity, Whole
from tcc_fem.io.units import implausible, parse_quantity
from tcc_fem.laws import ConductanceTable, Joint, Material, Orthotropic, Surface
from tcc_fem.laws.hardness import AREA_LIMIT
from tcc_fem.laws.maps.pressing import MapContact, complete_map, facing, map_warnings, press
from tcc_fem.laws.materials import MaterialLike, as_material
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.topography import Topography
from tcc_fem.report import pressed_surface as report
from tcc_fem.report.tables import ResultTable

FORMAT = 1
#: P/H at the ends of the default range. Below it, few maps are large enough.
DEFAULT_RANGE = (1e-3, 5e-2)
DEFAULT_POINTS = 10
_MOST_POINTS = 1000
_PRESSURE = Quantity("pressure", positive=True)
_OF_A_SOLID = {
    "conductivity": Quantity("conductivity", positive=True),
    "youngs_modulus": Quantity("modulus", positive=True),
    "poisson_ratio": Quantity(low=-0.999, high=0.5),
    "hardness": Quantity("hardness", positive=True),
}

type Face = str | Path | Topography | SurfaceResult
type Amounts = Amount | Iterable[Amount] | None


class PressedRow(TypedDict):
    """The contact at one pressure, in SI units. `cmy` is that law's h, and is None beyond its range of P/H."""

    pressure: float
    conductance: float
    cmy: float | None
    hardness: float
    real_area: float
    plastic_share: float
    spots: int
    pixels_in_a_spot: float


class PressedSummary(TypedDict):
    """What `tcc-fem surface MAP --material NAME --json` prints, in SI units."""

    format: int
    version: str
    faces: list[SurfaceSummary]
    points: tuple[int, ...]
    spacing: tuple[float, ...]
    temperature: float
    conductivity: float
    modulus: float
    rows: list[PressedRow]
    warnings: list[str]
    block: str


@dataclass(frozen=True)
class PressedSurface:
    """The outcome of `press_surface`.

    Attributes:
        conductance: h against pressure, from zero, for `Joint(conductance=…)`.
        summary: The JSON document, in SI units. Its "block" is the table as TOML, for a case file.
        contacts: For each pressure, which pixels touch.
    """

    conductance: ConductanceTable
    summary: PressedSummary
    contacts: list[MapContact]

    def tables(self) -> list[ResultTable]:
        """The tables that the command prints."""
        return [report.pressed_table(self.summary)]


def press_surface(
    file: Face,
    *,
    against: Face | None = None,
    material: MaterialLike | Sequence[MaterialLike] | None = None,
    conductivity: Amounts = None,
    youngs_modulus: Amounts = None,
    poisson_ratio: Amounts = None,
    hardness: Amounts = None,
    temperature: Amount | None = None,
    pressure: Amounts = None,
    pressure_range: Sequence[Amount] | None = None,
    points: int | None = None,
    periodic: bool = False,
    interface: str = "joint",
    out: str | Path | None = None,
    progress: Callable[[float, str], None] | None = None,
    **reading: Any,
) -> PressedSurface:
    """Press a measured map on a flat or on another, and find h through the spots, as `tcc-fem surface` does.

    A quantity is a number in SI units, or text with its unit. A solid's value is one for both sides, or one for each.

    Args:
        file: A height map: its file, a `Topography`, or the result of `analyse_surface`.
        against: The other face's map, likewise. By default that face is flat.
        material: A built-in name, or a `Material`.
        conductivity: In place of the material's.
        youngs_modulus: In place of the material's.
        poisson_ratio: In place of the material's.
        hardness: In place of the material's. No pixel bears more than that of the softer side.
        temperature: At which the materials are read; by default 20 °C.
        pressure: One or more mean pressures.
        pressure_range: The ends of pressures in equal ratios. With neither, P/H runs from 0.001 to 0.05.
        points: How many pressures a range has; by default 10.
        periodic: Whether the map repeats, as a generated one may. Otherwise it is mirrored at its edges.
        interface: The name of the interface in the TOML block.
        out: A folder for `conductance.csv`, `summary.json` and `report.html`. By default nothing is written.
        progress: Called after each pressure, with the share that is done and a few words.
        reading: Arguments of `analyse_surface`, such as `unit`, `spacing` and `cutoff`, for both maps.

    Returns:
        The table, the spots, and the warnings in `summary["warnings"]`.
    """
    warnings: list[str] = []
    given = {
        "conductivity": conductivity,
        "youngs_modulus": youngs_modulus,
        "poisson_ratio": poisson_ratio,
        "hardness": hardness,
    }
    solids = _solids(material, given, warnings)
    T = _temperature(temperature)
    asked = _pressures(pressure, pressure_range, points, warnings)

    faces = [_analysed(face, reading) for face in ([file] if against is None else [file, against])]
    maps = [_map_of(face) for face in faces]
    heights = maps[0] if against is None else facing(*maps)
    surfaces = [faces[0].surface, Surface(0, 0) if against is None else faces[1].surface]
    law = Joint(contact="cmy", surfaces=surfaces, materials=solids)
    pair = law.pair
    pressures = asked or _default_pressures(pair, points)
    hardnesses = pair.hardness(pressures).tolist()
    k = float(2 / sum(1 / pair.conductivity(side, T, None) for side in (0, 1)))

    contacts = []
    for contact in press(heights, pressures, hardnesses, modulus=pair.modulus, conductivity=k, periodic=periodic):
        contacts.append(contact)
        if progress:
            progress(len(contacts) / len(pressures), f"{contact.pressure / 1e6:.3g} MPa")
    rows = [_row(*each) for each in zip(contacts, hardnesses, law.evaluate(pressures, T, T).contact, strict=True)]

    warnings += [warning for face in faces for warning in face.summary["warnings"]]
    warnings += [warning for solid in solids for key in _OF_A_SOLID if (warning := solid.range_warning(key, T))]
    warnings += _spacing_warnings(maps) + map_warnings(contacts)
    summary = PressedSummary(
        format=FORMAT,
        version=__version__,
        faces=[face.summary for face in faces],
        points=heights.heights.shape,
        spacing=heights.spacing,
        temperature=T,
        conductivity=k,
        modulus=pair.modulus,
        rows=rows,
        warnings=list(dict.fromkeys(warnings)),
        block=report.conductance_block(rows, interface),
    )
    if out is not None:
        _write(out, summary, contacts[-1])
    table = ConductanceTable([0, *pressures], values=[0, *(contact.conductance for contact in contacts)])
    return PressedSurface(table, summary, contacts)


def _values(flag: str, given: Amounts, quantity: Quantity, warnings: list[str]) -> list[float]:
    amounts: list[Amount] = as_list(given)
    with blaming(flag):
        values = [quantity.within(parse_quantity(amount, quantity.kind)) for amount in amounts]
    warnings += [f"{flag}: {warning}" for value in values if (warning := implausible(value, quantity.kind))]
    return values


def _for_both_sides[T](flag: str, values: list[T]) -> list[T]:
    if len(values) > 2:
        raise InputError(f"{flag}: give one for both sides, or one for each.")
    return (2 * values)[:2]


def _solids(
    material: MaterialLike | Sequence[MaterialLike] | None, given: dict[str, Amounts], warnings: list[str]
) -> list[Material]:
    named: list[Any] = [material] if isinstance(material, dict) else as_list(material)
    with blaming("--material"):
        solids = [as_material(each) for each in named]
    solids = _for_both_sides("--material", solids or [Material()])
    for key, quantity in _OF_A_SOLID.items():
        flag = f"--{key.replace('_', '-')}"
        for side, value in enumerate(_for_both_sides(flag, _values(flag, given[key], quantity, warnings))):
            change: dict[str, Any] = {key: value}
            with blaming(flag):
                solids[side] = replace(solids[side], **change)
        lacking = [getattr(solid, key) is None for solid in solids]
        if all(lacking) if key == "hardness" else any(lacking):
            raise InputError(f"Pressing a map needs {flag}, or a --material that has it, such as SS304.")
    if any(isinstance(solid.conductivity, Orthotropic) for solid in solids):
        raise InputError("A map cannot be pressed with an orthotropic conductivity. Give one --conductivity a side.")
    return solids


def _temperature(given: Amount | None) -> float:
    if given is None:
        return 293.15
    text = given if isinstance(given, str) else f"{given} K"
    return _values("--temperature", text, Quantity("temperature", positive=True), [])[0]


def _count(points: int | None) -> int:
    with blaming("--points"):
        return Whole(2, _MOST_POINTS).read(DEFAULT_POINTS if points is None else points)


def _pressures(pressure: Amounts, ends: Amounts, points: int | None, warnings: list[str]) -> list[float]:
    """Those that were asked for, rising."""
    pressures = _values("--pressure", pressure, _PRESSURE, warnings)
    if span := _values("--pressure-range", ends, _PRESSURE, warnings):
        if len(span) != 2 or span[1] < 1.001 * span[0]:
            raise InputError("--pressure-range: give two values, LOW and HIGH, with HIGH above LOW.")
        pressures += np.geomspace(span[0], span[1], _count(points)).tolist()
    elif pressures and points is not None:
        raise InputError("--points goes with --pressure-range LOW HIGH.")
    return _rounded(pressures, 6)


def _default_pressures(pair: Pair, points: int | None) -> list[float]:
    ends = 1e9 * np.array(DEFAULT_RANGE)
    for _ in range(4):  # The hardness may depend weakly on the pressure.
        ends = pair.hardness(ends) * DEFAULT_RANGE
    return _rounded(np.geomspace(ends[0], ends[1], _count(points)).tolist(), 3)


def _rounded(pressures: list[float], figures: int) -> list[float]:
    """So that no two print alike in a table."""
    return sorted({float(f"{pressure:.{figures}g}") for pressure in pressures})


def _analysed(face: Face, reading: dict[str, Any]) -> SurfaceResult:
    for name, remedy in (("along", "A map shows its own lay."), ("interval", "Use --short-cutoff.")):
        if reading.get(name):
            raise InputError(f"--{name} does not go with pressing a map. {remedy}")
    return face if isinstance(face, SurfaceResult) else analyse_surface(face, **reading)


def _map_of(face: SurfaceResult) -> Topography:
    if face.texture is None:
        raise InputError("Only a measured map can be pressed, and this face was estimated from its height.")
    with blaming(face.summary["file"]):
        return complete_map(face.texture.rough)


def _spacing_warnings(maps: Sequence[Topography]) -> list[str]:
    ratios = np.divide(maps[0].spacing, maps[-1].spacing)
    if (ratio := max(*ratios, *(1 / ratios))) <= 1.5:
        return []
    return [f"one map's spacing is {ratio:.2g} times the other's, so it lacks the finer waves. Measure both alike."]


def _row(contact: MapContact, hardness: float, cmy: float) -> PressedRow:
    return PressedRow(
        pressure=contact.pressure,
        conductance=contact.conductance,
        cmy=float(cmy) if contact.pressure <= AREA_LIMIT * hardness else None,
        hardness=hardness,
        real_area=contact.real_area,
        plastic_share=contact.plastic_share,
        spots=contact.spots,
        pixels_in_a_spot=contact.pixels_in_a_spot,
    )


def _write(out: str | Path, summary: PressedSummary, last: MapContact) -> None:
    from tcc_fem.io.results import ResultFolder, write_json

    page = report.pressed_page(summary, last.touching)
    with ResultFolder(out) as folder:
        report.csv_table(summary).write_csv(folder, "conductance.csv")
        write_json(folder, "summary.json", summary)
        page.write(folder)

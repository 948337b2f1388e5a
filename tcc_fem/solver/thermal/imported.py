"""An imported pressure, mapped to an interface's points, with the checks that it fits the face."""

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.fields.site import Site
from tcc_fem.core.fields.sources import Reading, coordinate, read_points, read_surface
from tcc_fem.core.mesh import reference
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import PressureMappingError
from tcc_fem.model import Case, PressureField
from tcc_fem.model.face_field import FaceField, Facets
from tcc_fem.model.findings import Finding
from tcc_fem.model.results import MappingSummary
from tcc_fem.solver.domain.domain import Domain

_MAY_MISS = 0.01  # of the area, since two meshes of one outline differ
_MAY_CONTINUE = 0.4  # of the area: the rim of a table of five by five cell centres is less
_MAY_DIFFER = 0.02  # of the force
_LENGTH_UNITS = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": 0.0254, "um": 1e-6}


class ImportedPressure:
    """The pressure of the interface `name`, from a field in Pa that stays where it is if a body moves. Collective.

    Attributes:
        file: Where the field came from.
        warnings: About the mapping, once it has been made.
    """

    def __init__(self, case: Case, name: str, domain: Domain, source: FaceField) -> None:
        settings = case.interfaces[name].pressure
        assert isinstance(settings, PressureField)
        self._case = case
        self._name = name
        self._settings = settings
        self._comm = domain.comm
        self._dimension = domain.dimension
        self._source = source
        self.file = settings.file
        self._mortar: Mortar | None = None
        self._forces: MappingSummary = {}
        self.warnings: list[Finding | str] = []

    def on_contact(self, contact: Site) -> ndarray:
        """The pressure at the contact's points."""
        if contact.mortar is not self._mortar:
            self._values = self._map(contact) if contact.area() > 0 else np.zeros(0)
            self._mortar = contact.mortar
        return self._values

    def summary(self) -> MappingSummary:
        """The force in N of the field as the file has it, and as it was mapped."""
        return self._forces.copy()

    def _error(self, message: str) -> PressureMappingError:
        return PressureMappingError(*self._case.error(("interfaces", self._name, "pressure"), message).args)

    def _sample(self, contact: Site) -> Reading:
        source = self._source
        tolerance = self._settings.tolerance
        if source.facets:
            corners, values = (np.concatenate(each) for each in zip(*map(_simplices, source.facets), strict=True))
            return read_surface(corners, values, contact, tolerance)
        return read_points(source.coordinates, source.values, contact, tolerance)

    def _share(self, reading: Reading, flags: ndarray) -> float:
        """The share of the area that is flagged. Samples on the uncovered part of a facet do not count."""
        samples = reading.samples
        uncovered = (samples.weights - samples.areas).sum(axis=1)
        flagged = np.where(flags, samples.weights, 0.0).sum(axis=1) - uncovered
        part, whole = total(self._comm, [np.maximum(flagged, 0).sum(), samples.areas.sum()])
        return float(part / whole)

    def _map(self, contact: Site) -> ndarray:
        if not self._forces:
            self._check_size(contact)
        reading = self._sample(contact)
        outside = self._settings.outside
        samples = reading.samples
        is_missed = np.isnan(reading.values)
        missed = self._share(reading, is_missed)
        continued = self._share(reading, reading.is_continued & ~is_missed)
        if missed > 1 - 1e-9 or (outside is None and (missed > _MAY_MISS or continued > _MAY_CONTINUE)):
            remedy = self._other_unit(contact) or (
                'Check its origin and length_unit. If the rest is open, add outside = "0 Pa"; '
                "if it lies a little off the face, add a tolerance."
            )
            percent = 100 * (missed + continued)
            raise self._error(f"{self.file.name} misses {percent:.3g} % of the face. {self._spans(contact)} {remedy}")
        values = np.nan_to_num(reading.values)
        if outside is None:
            facet_means = values.sum(axis=1) / np.maximum((~is_missed).sum(axis=1), 1)
            values = np.where(is_missed, facet_means[:, None], values)
        else:
            values[is_missed | reading.is_continued] = outside
        mapped = samples.project(values, contact.mortar)
        after = float(total(self._comm, [contact.mortar.areas @ mapped])[0])
        before = after if reading.integral is None else float(reading.integral)
        if not self._forces and abs(after - before) > _MAY_DIFFER * before:
            cause = "its file reaches past the face, stops short of its edge, or is too fine for its mesh."
            detail = f"{self.file.name} holds {before:.5g} N, but {after:.5g} N after mapping"
            self.warnings.append(Finding("interfaces", f"{self._name}.pressure", cause, detail))
        self._forces = {"force_before_mapping": before, "force_after_mapping": after}
        return mapped

    def _bounds(self, contact: Site) -> dict[str, ndarray]:
        """For each coordinate, the ends (source or face, low or high)."""
        source = self._source
        points = contact.pairing.slave.face.points.reshape(-1, 3)
        own = source.coordinates or {
            axis: np.concatenate([each.points[..., index].ravel() for each in source.facets])
            for index, axis in enumerate("xyz"[: self._dimension])
        }
        bounds = {}
        for axis, given in own.items():
            pair = (given, coordinate(axis, points, self._dimension))
            ends = np.array([[(sign * each).max(initial=-np.inf) for sign in (-1, 1)] for each in pair])
            bounds[axis] = total(self._comm, ends, MPI.MAX) * [-1, 1] + 0.0
        return bounds

    def _spans(self, contact: Site) -> str:
        file = []
        face = []
        for axis, (of_file, of_face) in self._bounds(contact).items():
            file.append(f"{axis} {of_file[0]:.4g} to {of_file[1]:.4g}")
            face.append(f"{axis} {of_face[0]:.4g} to {of_face[1]:.4g}")
        return f"In metres it spans {', '.join(file)}, and the face spans {', '.join(face)}."

    def _size_ratio(self, contact: Site) -> float:
        file, face = np.linalg.norm([np.diff(ends)[:, 0] for ends in self._bounds(contact).values()], axis=0)
        return float(file / face) if face > 1e-9 * file else np.inf

    def _check_size(self, contact: Site) -> None:
        """A file in millimetres that is read in metres covers the face too, with its corner."""
        ratio = self._size_ratio(contact)
        if ratio == np.inf:
            raise self._error(
                f"the coordinates of {self.file.name} do not change along the face. {self._spans(contact)}"
            )
        if ratio > 20 and not self._source.has_length_unit:
            remedy = self._other_unit(contact) or 'Add its length_unit, even if that is "m".'
            raise self._error(
                f"{self.file.name} is {ratio:.4g} times as large as the face. {self._spans(contact)} {remedy}"
            )

    def _other_unit(self, contact: Site) -> str | None:
        ratio = self._size_ratio(contact)
        if self._source.has_length_unit:
            return "Its unit of length is probably wrong." if not 0.05 < ratio < 20 else None
        unit = min(_LENGTH_UNITS, key=lambda unit: abs(np.log(ratio * _LENGTH_UNITS[unit] + 1e-300)))
        return None if unit == "m" else f'It is probably in {unit}: add length_unit = "{unit}".'


def _simplices(facets: Facets) -> tuple[ndarray, ndarray]:
    """Flat simplices that follow the facets and their field: their corners, and the values there."""
    nodal = np.concatenate([facets.points, facets.values[..., None]], axis=2)
    if nodal.shape[1] == 8:  # a serendipity quadrilateral has no node in its middle
        nodal = np.concatenate([nodal, (np.repeat([-0.25, 0.5], 4) @ nodal)[:, None]], axis=1)
    order = 2 if nodal.shape[1] > reference.corner_count(facets.shape) else 1
    divisions = 2 * order if facets.shape == "quadrilateral" else 2 * order - 1
    tiling = reference.tiling(facets.shape, divisions)
    tiled = reference.shapes(facets.shape, order, tiling.reshape(-1, tiling.shape[2])) @ nodal
    tiled = tiled.reshape(-1, tiling.shape[1], 4)
    return tiled[..., :3], np.maximum(tiled[..., 3], 0)

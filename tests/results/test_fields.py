"""Field files, read back with meshio, an independent reader."""

import tracemalloc
import xml.etree.ElementTree as ET

import basix
import meshio
import numpy as np
import pytest

from tcc_fem.io.results import FieldWriter, Piece, ResultFolder
from tcc_fem.model.piece import CELL_KINDS

# From VTK's documentation of its cells: the corners, then the corners whose mean is each further node.
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
VTK = {
    "interval": ([(0, 0, 0), (1, 0, 0)], [(0, 1)]),
    "triangle": ([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(0, 1), (1, 2), (2, 0)]),
    "quadrilateral": (SQUARE, [*RING, (0, 2)]),
    "tetrahedron": ([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]),
    "hexahedron": (
        SQUARE + [(x, y, 1) for x, y, _ in SQUARE],
        RING
        + [(a + 4, b + 4) for a, b in RING]
        + [(a, a + 4) for a in range(4)]
        + [(0, 7), (1, 6), (0, 5), (3, 6), (0, 2), (4, 6), (0, 6)],
    ),
}


def reference_cell(cell_type, degree):
    element = basix.create_element(
        basix.ElementFamily.P, basix.CellType[cell_type], degree, basix.LagrangeVariant.equispaced
    )
    points = np.pad(element.points, ((0, 0), (0, 3 - element.points.shape[1])))
    tensor = points[:, :, None] * [1.0, 2.0, 3.0]
    data = {"temperature": points @ [1.0, 10.0, 100.0], "flux": points[:, :2], "stress": tensor}
    return Piece(cell_type, degree, points, np.arange(len(points))[None], data, {"body": np.array([7])})


def strip(count, shift=0.0):
    x = np.arange(count + 1.0)
    cells = np.column_stack([np.arange(count), np.arange(count) + 1])
    return Piece("interval", 1, np.column_stack([x + shift, 0 * x, 0 * x]), cells, {"T": x + 300}, {"h": x[1:]})


@pytest.mark.parametrize("format", ["xdmf", "vtu"])
@pytest.mark.parametrize(("cell_type", "degree"), CELL_KINDS)
def test_every_cell_has_its_nodes_where_vtk_expects_them(tmp_path, cell_type, degree, format):
    with ResultFolder(tmp_path / "out") as folder:
        FieldWriter(folder, "fields", format=format).write(reference_cell(cell_type, degree))
    mesh = meshio.read(tmp_path / "out" / f"fields.{format}")
    corners, further = VTK[cell_type]
    expected = corners + [np.mean([corners[a], corners[b]], axis=0) for a, b in further if degree == 2]
    np.testing.assert_allclose(mesh.points[mesh.cells[0].data[0]], expected, atol=1e-15)
    np.testing.assert_allclose(mesh.point_data["temperature"], mesh.points @ [1, 10, 100])
    np.testing.assert_allclose(mesh.point_data["flux"], mesh.points * [1, 1, 0])
    np.testing.assert_allclose(mesh.point_data["stress"][:, 5], mesh.points[:, 1] * 3)
    assert mesh.cell_data["body"][0].tolist() == [7]


def test_a_symmetric_tensor_is_written_in_full(tmp_path):
    piece = strip(1)
    piece.cell_data["stress"] = np.array([[11.0, 22, 33, 12, 23, 13]])
    with ResultFolder(tmp_path) as folder:
        FieldWriter(folder, "a").write(piece)
    assert meshio.read(tmp_path / "a.xdmf").cell_data["stress"][0].tolist() == [[11, 12, 13, 12, 22, 23, 13, 23, 33]]


def test_a_series_stores_the_mesh_only_when_it_changes(tmp_path):
    moving = strip(3)
    with ResultFolder(tmp_path) as folder:
        writer = FieldWriter(folder, "joint")
        writer.write(moving, 0.0)
        writer.write(moving, 0.1)
        moving.points[:, 0] += 1  # in place, as a solver would
        writer.write(moving, 0.2)
        writer.write(strip(5), np.float64(0.3))
        writer.write(strip(0), 0.4)
    grids = ET.parse(tmp_path / "joint.xdmf").findall("Domain/Grid/Grid")
    homes = [[int(grid.find(f"{tag}/DataItem").text[6:12]) for grid in grids] for tag in ("Topology", "Geometry")]
    assert homes == [[0, 0, 0, 3, 4], [0, 0, 2, 3, 4]]
    with meshio.xdmf.TimeSeriesReader(tmp_path / "joint.xdmf") as reader:
        reader.read_points_cells()
        time, point_data, _ = reader.read_data(2)
        assert (reader.num_steps, time, point_data["T"].tolist()) == (5, 0.2, [300, 301, 302, 303])


def test_a_vtu_series_is_listed_in_a_pvd_file(tmp_path):
    with ResultFolder(tmp_path) as folder:
        writer = FieldWriter(folder, "joint", format="vtu")
        for time, piece in enumerate([strip(2), strip(2), strip(2, 5.0), strip(4)]):
            writer.write(piece, time)
    entries = ET.parse(tmp_path / writer.file_name).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 1, 2, 3]
    assert [meshio.read(tmp_path / entry.get("file")).points[-1, 0] for entry in entries] == [2, 2, 7, 4]


@pytest.mark.parametrize("format", ["xdmf", "vtu"])
def test_names_from_the_user_stay_text(tmp_path, format):
    name, piece = '<a href="x">/µ&:', strip(1)
    piece.point_data[name] = np.array([1.0, 2.0])
    with ResultFolder(tmp_path / "out") as folder:
        writers = [FieldWriter(folder, stem, format=format) for stem in ("../a b", "../a:b")]
        for writer in writers:
            writer.write(piece)
    assert len({writer.file_name for writer in writers}) == 2
    assert meshio.read(tmp_path / "out" / writers[1].file_name).point_data[name].tolist() == [1, 2]


def test_a_field_of_the_wrong_length_is_refused(tmp_path):
    piece = strip(2)
    piece.point_data["T"] = np.zeros(2)
    with pytest.raises(ValueError, match="2 rows, not 3"), ResultFolder(tmp_path) as folder:
        FieldWriter(folder, "a").write(piece)


def test_memory_does_not_grow_with_the_steps(tmp_path):
    piece, used = strip(20_000), []
    with ResultFolder(tmp_path) as folder:
        writer = FieldWriter(folder, "a")
        writer.write(piece, -1)
        tracemalloc.start()
        for step in range(30):
            writer.write(piece, step)
            used.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert used[-1] - used[4] < piece.point_data["T"].nbytes

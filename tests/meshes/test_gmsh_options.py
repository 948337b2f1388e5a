"""Gmsh files saved with unusual options keep their groups, or say that they have lost them."""

import numpy as np
import pytest

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import gmsh_session, read_mesh

FORMS = {"2.2-text": (2.2, 0), "2.2-binary": (2.2, 1), "4.1-text": (4.1, 0), "4.1-binary": (4.1, 1)}


@pytest.fixture(params=FORMS)
def save(request, tmp_path):
    def save(options=None, change=lambda model: None):
        version, binary = FORMS[request.param]
        with gmsh_session({"Mesh.MshFileVersion": version, "Mesh.Binary": binary, **(options or {})}) as gmsh:
            for z in (0, 1):
                gmsh.model.occ.addBox(0, 0, z, 1, 1, 1)
            gmsh.model.occ.synchronize()
            for dim, tag, number, name in ((3, 1, 11, "lower"), (3, 2, 12, "upper"), (2, 5, 1, "bottom")):
                gmsh.model.addPhysicalGroup(dim, [tag], number, name)
            gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.4)
            gmsh.model.mesh.generate(3)
            change(gmsh.model)
            gmsh.write(str(tmp_path / "cubes.msh"))
        return tmp_path / "cubes.msh"

    save.is_old = request.param.startswith("2.2")
    return save


def test_parametric_coordinates_change_nothing(save):
    plain = read_mesh(save())
    mesh = read_mesh(save({"Mesh.SaveParametric": 1}))
    assert np.array_equal(mesh.points[mesh.cells], plain.points[plain.cells])
    assert (mesh.bodies, list(mesh.faces), mesh.warnings) == ({"lower": 11, "upper": 12}, ["bottom"], [])


def test_damaged_parametric_nodes_are_refused(save):
    path = save({"Mesh.SaveParametric": 1})
    whole = path.read_bytes()
    end = whole.index(b"\n$EndParametricNodes" if save.is_old else b"\n$EndNodes")
    for text in (whole[: end - 90] + whole[end:], whole[:end] + b" 1 2 3" + whole[end:]):
        path.write_bytes(text)
        with pytest.raises(InputError, match="damaged"):
            read_mesh(path)


def test_save_all(save):
    mesh = read_mesh(save({"Mesh.SaveAll": 1}))
    assert list(mesh.bodies) == (["1", "2"] if save.is_old else ["lower", "upper"])
    assert len(mesh.warnings) == save.is_old
    assert all("'bottom', 'lower', 'upper' are lost" in text and "SaveAll" in text for text in mesh.warnings)


def test_a_named_group_with_no_elements(save):
    def empty_the_bottom(model):
        model.mesh.removeElements(2, 5)

    assert "'bottom' has no elements" in read_mesh(save(change=empty_the_bottom)).warnings[0]


def test_a_name_that_is_the_number_of_another_group(save):
    def add_groups(model):
        model.addPhysicalGroup(2, [1], 2, "3")
        model.addPhysicalGroup(2, [2], 3)

    with pytest.raises(InputError, match="named '3', and another has that number"):
        read_mesh(save(change=add_groups))


def test_partitions_do_not_pass_for_bodies(save):
    path = save({"Mesh.PartitionOldStyleMsh2": 0}, lambda model: model.mesh.partition(2))
    if save.is_old:
        assert "Save it unpartitioned" in read_mesh(path).warnings[0]
    else:
        with pytest.raises(InputError, match="Save it unpartitioned"):
            read_mesh(path)

"""A case that is built in Python is the same thing as one that is read."""

import dataclasses
import pickle

import pytest

from tcc_fem import model
from tcc_fem.errors import InputError
from tcc_fem.io import case as files
from tcc_fem.model.findings import Finding, merged, without

SHARED = sorted(set(files.__all__) & set(model.__all__) - {"History", "MAX_STEPS"})


@pytest.mark.parametrize("name", SHARED)
def test_every_attribute_of_the_model_has_a_reader(name):
    section = getattr(files, name)
    assert issubclass(section, getattr(model, name))
    public = {field.name for field in dataclasses.fields(section) if field.compare}
    assert public - set(section.readers) == ({"scale"} if name == "MeshSettings" else set())


def test_a_released_class_takes_values_with_units():
    body = files.Body(material="SS304", power="2 kW", initial_temperature="20 degC")
    assert (body.power(), body.initial_temperature) == (2000, 293.15)
    with pytest.raises(InputError, match="power: "):
        files.Body(material="SS304", power="2 m")


def test_a_changed_case_does_not_keep_the_joint_of_the_old_one():
    case = files.Case.from_dict({"interfaces": {"joint": {"between": ["a", "b"], "conductance": 100}}}, name="x.toml")
    changed = case.replace(interfaces={"joint": case.interfaces["joint"].replace(conductance=200.0)})
    assert (case.joint_of("joint").conductance, changed.joint_of("joint").conductance) == (100, 200)
    assert changed.name == "x.toml"
    with pytest.raises(TypeError, match="interface"):
        case.replace(interface={})


def test_a_case_that_was_not_read_refuses_overrides():
    with pytest.raises(InputError, match="replace"):
        model.Case().with_overrides({"title": "x"})


def test_one_subject_is_taken_out_of_a_merged_warning():
    found = [Finding("bodies", "glue", "it is thin.", "1 cell", 2), Finding("bodies", "lid", "it is thin.", "2 cells")]
    warnings = pickle.loads(pickle.dumps(merged([*found, Finding("bodies", "glue", "it is hot."), "The glue is old."])))
    kept = without(warnings, lambda finding: finding.name == "glue")
    assert kept == ["bodies.lid (2 cells): it is thin.", "The glue is old."]

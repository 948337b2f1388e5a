"""The physics of a joint, in NumPy and SI units. Nothing here loads DOLFINx, MPI or Gmsh."""

from tcc_fem.laws.axes import CartesianAxes, CylindricalAxes
from tcc_fem.laws.coatings import Coating, constriction_factor
from tcc_fem.laws.compliance import Compliance
from tcc_fem.laws.gases import Gas, gas, gas_names
from tcc_fem.laws.hardness import (
    KGF_PER_MM2,
    LAYER_METHODS,
    NICKEL_200_LAYER,
    BrinellHardness,
    ConstantHardness,
    Hardness,
    HardnessLayer,
    HotHardness,
    VickersHardness,
)
from tcc_fem.laws.indentations import fit_hardness_layer, fit_vickers, vickers_depth, vickers_hardness
from tcc_fem.laws.joint import Joint
from tcc_fem.laws.law_error import with_law_error
from tcc_fem.laws.layers import BOND_LINE_MODELS, Layer, bond_line
from tcc_fem.laws.materials import Material, is_material, material, material_names
from tcc_fem.laws.models import boltzmann  # noqa: F401  (registers its laws)
from tcc_fem.laws.models.cold import WiedemannFranz
from tcc_fem.laws.models.registry import Law, MicroGeometry, Range, law, law_names, register_law
from tcc_fem.laws.pair import Pair
from tcc_fem.laws.paths.contact import Contact
from tcc_fem.laws.paths.gap import GAP_MODELS, GasGap, Grease
from tcc_fem.laws.paths.radiation import STEFAN_BOLTZMANN, Radiation
from tcc_fem.laws.paths.sliding import SLIDING_MODELS, Sliding
from tcc_fem.laws.power_law import PowerLaw
from tcc_fem.laws.properties import Constant, Orthotropic, Polynomial, Property, Table
from tcc_fem.laws.state import JointState, LoadedJoint
from tcc_fem.laws.surfaces import Surface, estimate_slope, ground_slope, moments_from_counts
from tcc_fem.laws.tables import ConductanceTable, FrictionTable, LayerTable, ResistanceTable

__all__ = [
    "BOND_LINE_MODELS",
    "GAP_MODELS",
    "KGF_PER_MM2",
    "LAYER_METHODS",
    "NICKEL_200_LAYER",
    "SLIDING_MODELS",
    "STEFAN_BOLTZMANN",
    "BrinellHardness",
    "CartesianAxes",
    "Coating",
    "Compliance",
    "ConductanceTable",
    "Constant",
    "ConstantHardness",
    "Contact",
    "CylindricalAxes",
    "FrictionTable",
    "Gas",
    "GasGap",
    "Grease",
    "Hardness",
    "HardnessLayer",
    "HotHardness",
    "Joint",
    "JointState",
    "Law",
    "Layer",
    "LayerTable",
    "LoadedJoint",
    "Material",
    "MicroGeometry",
    "Orthotropic",
    "Pair",
    "Polynomial",
    "PowerLaw",
    "Property",
    "Radiation",
    "Range",
    "ResistanceTable",
    "Sliding",
    "Surface",
    "Table",
    "VickersHardness",
    "WiedemannFranz",
    "bond_line",
    "constriction_factor",
    "estimate_slope",
    "fit_hardness_layer",
    "fit_vickers",
    "gas",
    "gas_names",
    "ground_slope",
    "is_material",
    "law",
    "law_names",
    "material",
    "material_names",
    "moments_from_counts",
    "register_law",
    "vickers_depth",
    "vickers_hardness",
    "with_law_error",
]

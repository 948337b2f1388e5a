"""Modules that have moved since a release still import at their old paths."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

#: The old path of each, under `tcc_fem`, and its present one.
MOVED = {
    "cli.bare_mesh": "preprocessing.mesh_files",
    "cli.conductance_output": "report.conductance",
    "cli.conductance_study": "calculators.joint_study",
    "cli.inventory": "preprocessing.inventory",
    "cli.outline": "preprocessing.outline",
    "cli.surface_hardness": "calculators.hardness",
    "cli.surface_output": "report.surface",
    "compiled": "core.compiled",
    "interface.elimination": "core.solve.elimination",
    "interface.exchange": "core.parallel.exchange",
    "interface.face": "core.mesh.face",
    "interface.faces": "core.mortar.sides",
    "interface.facet_fields": "core.fields.projection",
    "interface.functions": "core.fields.functions",
    "interface.kernels": "core.kernels",
    "interface.linear": "core.algebra.linear",
    "interface.matrices": "core.algebra.matrices",
    "interface.mortar": "core.mortar.points",
    "interface.multigrid": "core.algebra.multigrid",
    "interface.native": "core.mesh.native",
    "interface.newton": "core.solve.newton",
    "interface.overlap": "core.mortar.integrals",
    "interface.pairing": "core.mortar.pairing",
    "interface.parts": "core.mesh.part",
    "interface.patches": "core.fields.nearest",
    "interface.paths": "core.solve.connectivity",
    "interface.reference": "core.mesh.reference",
    "interface.row_blocks": "core.algebra.row_blocks",
    "interface.sampling": "core.fields.sampling",
    "interface.skin": "core.mesh.skin",
    "interface.sources": "core.fields.sources",
    "interface.sparse_kernels": "core.algebra.sparse_kernels",
    "interface.splines": "core.fields.splines",
    "interface.stepping": "core.solve.stepping",
    "interface.system": "core.solve.system",
    "interface.terms": "core.solve.terms",
    "interface.unknowns": "core.solve.unknowns",
    "io.case.history": "model.history",
    "io.meshes.cad": "io.meshes.geometry.cad",
    "io.meshes.generate": "io.meshes.geometry.generate",
    "io.meshes.geo": "io.meshes.geometry.geo",
    "io.meshes.geo_guard": "io.meshes.geometry.geo_guard",
    "io.meshes.inp": "io.meshes.abaqus.reader",
    "io.meshes.inp_elements": "io.meshes.abaqus.elements",
    "io.meshes.inp_model": "io.meshes.abaqus.model",
    "io.meshes.inp_text": "io.meshes.abaqus.text",
    "io.report": "report",
    "io.report.colours": "report.colours",
    "io.report.crossings": "report.crossings",
    "io.report.history": "report.history",
    "io.report.kernels": "report.kernels",
    "io.report.maps": "report.maps",
    "io.report.page": "report.page",
    "io.report.pictures": "report.pictures",
    "io.report.plots": "report.plots",
    "io.report.raster": "report.raster",
    "io.report.scales": "report.scales",
    "io.report.simplices": "report.simplices",
    "io.report.solve": "report.solve",
    "io.report.svg": "report.svg",
    "io.report.tables": "report.solve_tables",
    "io.report.views": "report.views",
    "io.results.piece": "model.piece",
    "laws.boltzmann": "laws.models.boltzmann",
    "laws.contact": "laws.paths.contact",
    "laws.gap": "laws.paths.gap",
    "laws.gaussian": "laws.models.gaussian",
    "laws.greenwood": "laws.models.greenwood",
    "laws.registry": "laws.models.registry",
    "laws.sliding": "laws.paths.sliding",
    "parallel": "core.parallel.errors",
    "rig.figures": "report.rig",
    "rig.tables": "report.rig_tables",
    "solver.advection": "solver.thermal.advection",
    "solver.bodies": "solver.thermal.bodies",
    "solver.boundaries": "solver.thermal.boundaries",
    "solver.checks": "solver.diagnostics.checks",
    "solver.compiling": "solver.domain.compiling",
    "solver.forms": "solver.domain.forms",
    "solver.heated": "solver.diagnostics.heated",
    "solver.history": "solver.output.history",
    "solver.imported": "solver.thermal.imported",
    "solver.interfaces": "solver.thermal.interfaces",
    "solver.mechanics.acceleration": "core.solve.acceleration",
    "solver.mechanics.constraint": "core.pressing.constraint",
    "solver.mechanics.equilibrium": "core.pressing.equilibrium",
    "solver.mechanics.gaps": "core.pressing.gaps",
    "solver.mechanics.layer": "core.pressing.layer",
    "solver.mechanics.linear": "solver.mechanics.stiffness",
    "solver.mechanics.rigid": "core.pressing.rigid",
    "solver.model": "solver.thermal.balance",
    "solver.motion": "solver.thermal.motion",
    "solver.motion_checks": "solver.diagnostics.motion",
    "solver.nodal": "solver.thermal.nodal",
    "solver.partition": "solver.domain.partition",
    "solver.passes": "solver.diagnostics.passes",
    "solver.pieces": "solver.output.fields",
    "solver.probes": "solver.domain.probes",
    "solver.quality": "solver.domain.quality",
    "solver.resolution": "solver.diagnostics.resolution",
    "solver.restart": "solver.output.restart",
    "solver.selection": "solver.domain.selection",
    "solver.setup": "solver.domain.setup",
    "solver.smearing": "solver.diagnostics.smearing",
    "solver.studies.reports": "report.studies",
    "solver.survey": "solver.domain.survey",
    "solver.touching": "solver.domain.touching",
}


class _OldPaths:
    """Finds an old path, and loads it as the very module that is at the new one."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not name.startswith("tcc_fem.") or name.removeprefix("tcc_fem.") not in MOVED:
            return None
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_new_path(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        return compile(f"import runpy; runpy.run_module({_new_path(name)!r}, run_name='__main__')", name, "exec")


def _new_path(name: str) -> str:
    return "tcc_fem." + MOVED[name.removeprefix("tcc_fem.")]


def install() -> None:
    """Go before Python's own finders, which would load a module of a moved package a second time."""
    sys.meta_path.insert(0, _OldPaths())

"""A solved assembly with bolts and computed pressure, as a CalculiX deck on the same nodes and linear tetrahedra.

The units are mm, N, W and K. Each bolt is cut where ours is. The first step pulls the cuts together by the preloads.
The second locks them, and couples heat with displacement. The conductance follows the pressure by our law.

Two things cannot be given as we have them. The rough layer is a linear spring with our secant stiffness, since
CalculiX 2.20 converged with neither a table nor an exponential. A round joint is a *TIE, which conducts perfectly,
since tied contact would pull the gaps between its facets shut.
"""

import re

import numpy as np

MM = 1e3
_FACES = np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]])  # S1 to S4 of a C3D4
_TEMPERATURES = np.linspace(280, 380, 6)
_PRESSURES = np.geomspace(1e4, 3e8, 19)  # with zero, the 20 rows that CalculiX has room for in a heat contact
_TIE = 1e7  # MPa/mm: about 100 times the cells' stiffness
_TIE_REACH = 0.2  # mm: more than the gaps between the facets of a thread


class Deck:
    """Writes the deck of an analysis that has run on one rank, and reads CalculiX's answers."""

    def __init__(self, analysis, path):
        self.path = path
        self._case = analysis.case
        self._model = analysis._model
        self._domain = domain = self._model.domain
        self._cells = domain.space.dofmap.list.copy()
        corners = domain.points[self._cells]
        is_mirrored = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
        self._cells[is_mirrored] = self._cells[is_mirrored][:, [0, 2, 1, 3]]
        with open(path, "w") as self._file:
            self._nuts = self._write_mesh()
            for name in self._case.bodies:
                self._write_material(name)
            for number, name in enumerate(self._case.interfaces):
                self._write_joint(number, name)
            self._write_steps()

    def answers(self, bypasses):
        """The heat in W and the force in N across the computed joint, the nodes' temperatures and the shortenings.

        The heat is all that leaves by the fixed nodes, less what the `bypasses` pass from their first body.
        """
        text = self.path.with_suffix(".dat").read_text()

        def last(title):
            block = text.rsplit(title, 1)[1].split("\n\n")[1]
            return np.array([line.split() for line in block.splitlines()], float)

        T = last("temperatures for set")[: len(self._domain.points), 1]
        heat = -last("heat generation for set")[:, 1].sum()
        for name in bypasses:
            contact = self._model.contacts[name]
            mortar = contact.mortar
            gain = contact.values().joint.total * mortar.areas @ ((mortar.master - mortar.slave) @ T[mortar.columns])
            heat -= gain if contact.faces.slave_side == 1 else -gain
        force = re.findall(r"total surface force.*\n\s*\n\s*(\S+)\s+(\S+)\s+(\S+)", text)[-1]
        return heat, np.linalg.norm(np.array(force, float)), T, last("displacements (vx,vy,vz) for set")[:, 3] / MM

    def _write(self, keyword, rows=None, form="%.9g"):
        self._file.write(keyword + "\n")
        if rows is not None:
            np.savetxt(self._file, rows, form, delimiter=",")

    def _write_mesh(self):
        """The cells across a bolt's cut get copies of their upper nodes, which a further node shifts along the axis."""
        domain = self._domain
        points = list(MM * domain.points)
        cells = self._cells.copy()
        equations = []
        nuts = {}
        for bolt in self._model.mechanics._bolts:
            own = domain.cells[self._case.bolts[bolt.name].body]
            assert not bolt._slip[:, :2].any(), "the bolts must lie along z"
            is_above = bolt._slip[cells[own], 2] > 0
            rows, corners = np.nonzero(is_above & ~is_above.all(axis=1, keepdims=True))
            nodes, places = np.unique(cells[own[rows], corners], return_inverse=True)
            cells[own[rows], corners] = len(points) + places
            nut = len(points) + len(nodes) + 1
            for copy, node in enumerate(nodes + 1, len(points) + 1):
                equations += [f"2\n{copy},{axis},1.,{node},{axis},-1." for axis in (1, 2, 11)]
                equations.append(f"3\n{copy},3,1.,{node},3,-1.,{nut},3,-1.")
            points += [*(points[node] for node in nodes), points[nodes[0]]]
            nuts[nut] = bolt.preload(0.0)
        self._write("*NODE,NSET=EVERY", np.column_stack([np.arange(len(points)) + 1, np.round(points, 9)]), "%.12g")
        for name, own in domain.cells.items():
            self._write(f"*ELEMENT,TYPE=C3D4,ELSET={name}", np.column_stack([own, cells[own]]) + 1, "%d")
        if equations:
            self._write("\n".join(["*EQUATION", *equations]))
        return nuts

    def _write_material(self, name):
        material = self._case.material_of(name)
        parts = getattr(material.conductivity, "components", [material.conductivity] * 3)
        self._write(f"*MATERIAL,NAME={name}\n*ELASTIC", [[material.youngs_modulus / MM**2, material.poisson_ratio]])
        self._write(f"*EXPANSION,ZERO={self._model.mechanics._reference}", [material.expansion])
        rows = np.column_stack([*(part(_TEMPERATURES) / MM for part in parts), _TEMPERATURES])
        self._write("*CONDUCTIVITY,TYPE=ORTHO", rows)
        self._write(f"*SOLID SECTION,ELSET={name},MATERIAL={name}")

    def _write_joint(self, number, name):
        contact = self._model.contacts[name]
        joint = self._case.joint_of(name)
        for side, cover in enumerate(contact.covers):
            cells = cover.face.facets[:, 0]
            is_on = (self._cells[cells, :, None] == cover.face.dofs[:, None]).any(axis=2)
            faces = is_on[:, _FACES].all(axis=2).argmax(axis=1)
            self._write(f"*SURFACE,NAME=J{number}S{side}", np.column_stack([cells, faces]) + 1, "%d,S%d")
        slave, master = (f"J{number}S{side}" for side in (contact.faces.slave_side, 1 - contact.faces.slave_side))
        if contact.mortar.faceting.any():
            self._write(f"*TIE,NAME=J{number},ADJUST=NO,POSITION TOLERANCE={_TIE_REACH}\n{slave},{master}")
            return
        self._write(f"*SURFACE INTERACTION,NAME=J{number}")
        if self._case.interfaces[name].is_computed:
            self._pair = f"SLAVE={slave},MASTER={master}"
            pressures = np.append(0.0, _PRESSURES)
            values = contact.values()
            loads = values.areas * values.pressure
            secant = loads @ values.pressure / (loads @ joint.compliance().approach(values.pressure))
            self._write(f"*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=LINEAR\n{secant / MM**3:.8e}")
            T = values.temperatures[0].mean()
            table = np.column_stack([joint.evaluate(pressures, T, T).total, pressures]) / MM**2
            self._write("*GAP CONDUCTANCE", table, f"%.8e,%.8e,{T:.1f}")
        else:
            stick = _TIE if name in self._case.mechanics.tied else 1e-6 * _TIE
            self._write(f"*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=TIED\n{_TIE}\n*FRICTION\n1.,{stick}")
            self._write(f"*GAP CONDUCTANCE\n{contact.values().joint.total.mean() / MM**2:.8e},,300.")
        self._write(f"*CONTACT PAIR,INTERACTION=J{number},TYPE=SURFACE TO SURFACE\n{slave},{master}")

    def _write_steps(self):
        """The supports are the cold face: they hold it in place, and at the reference temperature."""
        mechanics = self._model.mechanics
        cold = mechanics._reference
        self._write("*NSET,NSET=COLD", np.flatnonzero(mechanics._loads.is_fixed.any(axis=1)) + 1, "%d")
        self._write("*NSET,NSET=NUTS", list(self._nuts), "%d")
        self._write(f"*INITIAL CONDITIONS,TYPE=TEMPERATURE\nEVERY,{cold}")
        self._write("*STEP,INC=1000\n*STATIC\n1.,1.")
        # The contact takes many iterations to open. By default CalculiX would give up and start a shorter increment.
        self._write("*CONTROLS,PARAMETERS=TIME INCREMENTATION\n100,100,100,100,100,4,,5\n0.25,0.5,0.75,0.85,,,1.5")
        self._write("*BOUNDARY\nCOLD,1,3")
        self._write("*BOUNDARY", np.argwhere(mechanics._equilibrium.freedom.pins) + 1, "%d")
        self._write("*CLOAD", list(self._nuts.items()), "%d,3,%.9e")
        self._write("*END STEP\n*STEP,INC=1000\n*COUPLED TEMPERATURE-DISPLACEMENT,STEADY STATE\n1.,1.")
        self._write(f"*BOUNDARY,FIXED\nNUTS,3,3\n*BOUNDARY\nCOLD,11,11,{cold}")
        for name, body in self._case.bodies.items():
            if body.power is not None:
                power = self._model.bodies.made()[name]
                self._write(f"*DFLUX\n{name},BF,{power / (MM**3 * self._domain.volumes[name]):.9e}")
        self._write("*NODE PRINT,NSET=EVERY\nNT\n*NODE PRINT,NSET=COLD\nRFL\n*NODE PRINT,NSET=NUTS\nU")
        self._write(f"*CONTACT PRINT,{self._pair}\nCF\n*END STEP")

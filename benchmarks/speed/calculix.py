"""The same problem as a CalculiX deck: tied faces with a gap conductance, and its quickest correct solver."""

import re

import numpy as np

from speed.measure import best
from tcc_fem.io.meshes import read_mesh

_FACES = np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]])  # S1 to S4 of a C3D4


def _element_faces(mesh, group):
    """(element, face) numbers of a group of triangles."""
    is_on = np.zeros(len(mesh.points), bool)
    is_on[mesh.faces[group]] = True
    candidates = np.argwhere(is_on[mesh.cells][:, _FACES].all(axis=2))
    corners = np.sort(mesh.cells[candidates[:, :1], _FACES[candidates[:, 1]]], axis=1)
    weights = len(mesh.points) ** np.arange(3)
    return candidates[np.isin(corners @ weights, np.sort(mesh.faces[group], axis=1) @ weights)] + 1


def write_deck(mesh_path, conductivities, conductance, ends, *, capacity=None, steps=None, emissivity=None):
    """Two bodies. Conductivities and the conductance are lists of (value, temperature); `steps` is (count, length)."""
    mesh = read_mesh(mesh_path)
    deck = mesh_path.with_suffix(".inp")
    with open(deck, "w") as file:

        def write(keyword, rows=None, form="%d"):
            file.write(keyword + "\n")
            if rows is not None:
                np.savetxt(file, rows, form, delimiter=",")

        numbered = np.column_stack([np.arange(len(mesh.points)) + 1, mesh.points])
        write("*NODE,NSET=EVERY", numbered, "%d,%.10g,%.10g,%.10g")
        for number, conductivity in enumerate(conductivities, 1):
            own = np.flatnonzero(mesh.cell_tags == mesh.bodies[f"body{number}"])
            write(f"*ELEMENT,TYPE=C3D4,ELSET=B{number}", np.column_stack([own, mesh.cells[own]]) + 1)
            write(f"*MATERIAL,NAME=M{number}\n*ELASTIC\n2e11,0.3\n*CONDUCTIVITY", conductivity, "%.8g")
            if capacity:
                write(f"*DENSITY\n{capacity[0]}\n*SPECIFIC HEAT\n{capacity[1]}")
            write(f"*SOLID SECTION,ELSET=B{number},MATERIAL=M{number}")
        for group in ("bottom1", "top1", "top2"):
            write(f"*NSET,NSET=N{group}", np.unique(mesh.faces[group]) + 1)
        for group in ("top1", "bottom2"):
            write(f"*SURFACE,NAME=S{group}", _element_faces(mesh, group), "%d,S%d")
        write(
            "*CONTACT PAIR,INTERACTION=JOINT,TYPE=SURFACE TO SURFACE\nStop1,Sbottom2\n*SURFACE INTERACTION,NAME=JOINT"
        )
        write("*SURFACE BEHAVIOR,PRESSURE-OVERCLOSURE=TIED\n1e14\n*GAP CONDUCTANCE", conductance, "%.8g,,%.8g")
        write("*PHYSICAL CONSTANTS,ABSOLUTE ZERO=0,STEFAN BOLTZMANN=5.670374e-8")
        write(f"*INITIAL CONDITIONS,TYPE=TEMPERATURE\nEVERY,{ends[0] if steps else np.mean(ends)}\n*STEP,INC=1000")
        if steps:
            write(f"*HEAT TRANSFER,DIRECT,SOLVER=ITERATIVE SCALING\n{steps[1]},{steps[0] * steps[1]}")
        else:
            write("*HEAT TRANSFER,STEADY STATE,SOLVER=ITERATIVE SCALING\n1,1")
        write(f"*BOUNDARY\nNbottom1,11,11,{ends[0]}\nNtop2,11,11,{ends[1]}")
        for group in ("side1", "side2") if emissivity else ():
            write("*RADIATE", _element_faces(mesh, group), f"%d,R%d,{ends[0]},{emissivity}")
        write("*NODE FILE,FREQUENCY=3\nNT\n*NODE PRINT,NSET=Ntop1,FREQUENCY=1000\nNT\n*END STEP")
    return deck


def run(deck, threads=1, repeats=1):
    """The run, and the mean nodal temperature of the lower body's face at its end."""
    outcome = best(["ccx", deck.stem], deck.parent, repeats, threads)
    last = deck.with_suffix(".dat").read_text().split("temperatures for set")[-1]
    return outcome, np.array(re.findall(r"^\s+\d+\s+(\S+)\s*$", last, re.MULTILINE), float).mean()

"""What the stability of a state depends on, copied so that a transient can go on."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.heat_exchange import HeatExchange
from tcc_fem.solver.thermal.balance import HeatBalance

_STIFFEST = 1e4  # times the cells under it: what stands for a hard contact
_STEP = 1e-5  # of the temperature, for central differences


@dataclass(frozen=True)
class Snapshot:
    """This rank's share of a state.

    Attributes:
        temperature: At the owned nodes, in K.
        cooling: The owned rows of the boundaries' and the enclosures' Jacobians.
        flows: For each body whose material moves, the owned rows of what it carries, and of the upwinding of its
            conduction and of its storage. Each acts on the enthalpy.
        exchanges: Each interface's joint, with its loads and temperatures.
        stiffnesses: For each constraint of the elastic problem, that of its points in Pa/m.
    """

    time: float
    temperature: ndarray
    cooling: sparse.csr_array
    flows: dict[str, list[sparse.csr_array]]
    exchanges: dict[str, HeatExchange]
    stiffnesses: list[ndarray]

    @classmethod
    def of(cls, model: HeatBalance) -> "Snapshot":
        """The model as it was last solved. Collective."""
        assert model.mechanics is not None
        ownership = model.domain.ownership
        zero = sparse.csr_array((ownership.local_size, ownership.size))
        cooling = [model.boundaries.jacobian(), model.enclosures.jacobian() if model.case.enclosures else None]
        flows = {}
        for name, flow in model.bodies.flows.items():
            if flow.on_rate is not None:
                carried, *upwinding = (factor * owned_rows(matrix) for matrix, factor in flow.on_enthalpy)
                flows[name] = [carried, sum(upwinding, zero), owned_rows(flow.on_rate)]
        return cls(
            model.time,
            model.T.x.array[: ownership.local_size].copy(),
            sum((owned_rows(each) for each in cooling if each is not None), zero),
            flows,
            {name: copy(contact.exchange) for name, contact in model.contacts.items()},
            [_stiffness(each) for each in model.mechanics.equilibrium.constraints],
        )


def owned_rows(matrix: PETSc.Mat) -> sparse.csr_array:
    """This rank's rows, with global columns."""
    starts, columns, values = matrix.getValuesCSR()
    return sparse.csr_array((values, columns, starts), (len(starts) - 1, matrix.getSize()[1]))


def flux_slopes(contact: ThermalContact, exchange: HeatExchange, stiffness: ndarray | None) -> ndarray:
    """The derivatives (cause, point, face, variable) of the heat flux out of each face of an interface. Collective.

    The causes are conduction and friction. The faces are the slave and the master. The variables are their
    temperatures, and how far they approach each other, which acts only if `stiffness` is given.
    """
    assert exchange.state is not None
    on_master, jump = exchange.state
    slopes = np.zeros((3, 2, 2, len(jump)))
    step = _STEP * np.maximum(np.abs(on_master), 1.0)
    for variable, (of_master, of_jump) in enumerate([(0 * step, step), (step, -step)]):
        for sign in (1, -1):
            trial = copy(exchange)
            trial.state = (on_master + sign * of_master, jump + sign * of_jump)
            slopes[variable] += sign * _fluxes(contact, trial) / (2 * step)
    if stiffness is not None:
        is_open = np.asarray(exchange.loads.clearance) > 0
        for name, factor in (("pressure", stiffness), ("clearance", -1.0 * is_open)):
            for weight, trial in _differences(exchange, name):
                slopes[2] += factor * weight * _fluxes(contact, trial)
    return slopes.transpose(1, 3, 2, 0)


def _differences(exchange: HeatExchange, name: str) -> Iterator[tuple[ndarray, HeatExchange]]:
    """The joint with one load a little greater and a little less, each with its weight in the derivative."""
    ahead, behind, inverse = exchange.loads.around(name)
    for weight, loads in ((inverse, ahead), (-inverse, behind)):
        if loads.peak_pressure is not None and loads.pressure is not None:
            loads = replace(loads, peak_pressure=np.maximum(loads.peak_pressure, loads.pressure))
        trial = copy(exchange)
        trial.set_loads(exchange.joint, loads)
        yield weight, trial


def _fluxes(contact: ThermalContact, exchange: HeatExchange) -> ndarray:
    """The heat flux (cause, face, point) out of the slave and the master, by conduction and by friction."""
    assert exchange.state is not None
    joint = exchange.values().joint
    across = joint.total * exchange.state[1]
    made = np.broadcast_to(joint.frictional_flux, across.shape)
    into_first = joint.partition * made
    return np.array([[across, -across], contact.geometry.by_side(-into_first, into_first - made)])


def _stiffness(constraint: Constraint[ThermalContact]) -> ndarray:
    """The slope of the normal law, without the wear of a time step."""
    with np.errstate(divide="ignore", over="ignore"):
        compliance = 1 / constraint.state.stiffness
    if constraint.yielding is not None:
        compliance = compliance - constraint.yielding
    return 1 / np.maximum(compliance, 1 / (_STIFFEST * constraint.local_stiffness))

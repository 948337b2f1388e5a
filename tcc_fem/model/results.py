"""The summary of a run, as `summary.json` and `Result.summary` hold it: plain dictionaries, in SI units and kelvin.

Heat counts as positive into the solid. A pair is in the order of an interface's `between`. In a plane model, areas,
volumes, forces, heat flows and energies are for each metre of depth.
"""

from typing import Any, NotRequired, TypedDict


class BodySummary(TypedDict):
    """One body: temperatures in K, its volume in m³, heat in W, and its cell tag.

    A transient adds the highest temperature with its time in s, and the energies of the whole run in J.
    """

    min_temperature: float
    max_temperature: float
    mean_temperature: float
    volume: float
    heat_generated: float
    heat_carried_in: float
    tag: int
    peak_temperature: NotRequired[float]
    peak_time: NotRequired[float]
    stored_energy: NotRequired[float]
    energy_generated: NotRequired[float]
    energy_carried_in: NotRequired[float]


class BoundarySummary(TypedDict):
    """One boundary: heat in W, its mean temperature in K, and its exposed area in m². A transient adds energy in J."""

    heat_flow: float
    mean_temperature: float
    area: float
    heat_flow_by_convection: NotRequired[float]
    heat_flow_by_radiation: NotRequired[float]
    energy: NotRequired[float]


class ContactSummary(TypedDict, total=False):
    """An interface with a computed pressure. Any other has none of the keys.

    Attributes:
        contact_force: The integral of the pressure, in N.
        force_on_side_1: Its vector sum on the first body, in N.
        closed_area: Where the pressure is above zero, in m².
        max_pressure: In Pa.
        max_gap: The widest open gap, in m.
    """

    contact_force: float
    force_on_side_1: list[float]
    closed_area: float
    max_pressure: float
    max_gap: float


class MappingSummary(TypedDict, total=False):
    """What an interface gains if its pressure is imported: the force in N, as the file has it and as it was mapped."""

    force_before_mapping: float
    force_after_mapping: float


class FlashExceedance(TypedDict):
    """The share of the asperities' collisions whose flash exceeds a `rise`, in K, above the face's temperature."""

    rise: float
    share: float


class InterfaceSummary(ContactSummary, MappingSummary):
    """One interface: heat in W, temperatures in K, conductances in W/(m² K), pressure in Pa and speed in m/s.

    Means are over the paired `area`, in m², and are None while the faces are apart. Sliding adds the speed, the
    partition and the flash temperatures. A transient adds the peaks with their times in s, and energies in J.
    Layers and coatings add `resistances`, in m² K/W: each part's mean fall in temperature over the mean heat flux.
    Wear adds each side's `worn_volume` in m³, and its greatest depth `max_wear` in m.

    `total_conductance` is the heat across over `mean_jump`, in W/K, and `effective_conductance` is that over the
    area. They are None for a joint that is `bonded`, makes heat or has no jump, and where heat crosses both ways so
    that the ratio is no mean of the local conductances. A joint that `bolts` clamp adds `conductance_per_bolt`.
    """

    between: list[str]
    area: float
    heat_into: list[float]
    mean_temperature: list[float | None]
    max_temperature: list[float | None]
    mean_jump: float | None
    total_conductance: float | None
    effective_conductance: float | None
    bolts: NotRequired[int]
    conductance_per_bolt: NotRequired[float | None]
    bonded: NotRequired[bool]
    mean_conductance: float | None
    mean_pressure: float | None
    frictional_heat: float
    conductance_parts: dict[str, float | None]
    heat_across_parts: dict[str, float]
    resistances: NotRequired[dict[str, float | None]]
    mean_speed: NotRequired[float | None]
    partition: NotRequired[float | None]
    mean_flash_temperature_rise: NotRequired[float | None]
    flash_exceedance: NotRequired[list[FlashExceedance]]
    peak_temperature: NotRequired[float | None]
    peak_time: NotRequired[float | None]
    peak_flash_temperature_rise: NotRequired[float]
    peak_flash_time: NotRequired[float]
    energy_into: NotRequired[list[float]]
    frictional_energy: NotRequired[float]
    worn_volume: NotRequired[list[float]]
    max_wear: NotRequired[list[float]]


class EnclosureSummary(TypedDict):
    """One enclosure. Its surfaces are the names under `emissivity`.

    Attributes:
        heat_into: The net radiation into each surface, in W.
        heat_from_ambient: Their sum, in W. It is zero in a closed enclosure.
        area: What takes part of each surface, in m².
        view_factors: From each surface to each.
        view_of_ambient: The rest of each surface's view.
        patches: How many patches the facets were gathered into.
        energy_into: The net radiation into each surface over a transient, in J.
    """

    heat_into: dict[str, float]
    heat_from_ambient: float
    area: NotRequired[dict[str, float]]
    view_factors: NotRequired[dict[str, dict[str, float]]]
    view_of_ambient: NotRequired[dict[str, float]]
    patches: NotRequired[int]
    energy_into: NotRequired[dict[str, float]]


class ProbePeak(TypedDict):
    """A probe's highest reading in K, and the first time at which it was reached, in s."""

    peak_temperature: float
    peak_time: float


class EnergySummary(TypedDict):
    """The heat in J that a transient's model was supplied with, lost and stored."""

    supplied: float
    lost: float
    stored: float


class BoltSummary(TypedDict):
    """A bolt's tension in N, and the length in m by which it was shortened to reach its preload."""

    force: float
    shortening: float


class MechanicsSummary(TypedDict):
    """The whole elastic problem.

    Attributes:
        unknowns: The components of displacement at all nodes.
        coupling_iterations: The passes between elasticity and heat, in the last solve.
        contact_steps: The Newton steps of the whole run.
        linear_iterations: The Krylov iterations of the whole run.
        max_displacement: In m.
        max_von_mises: The greatest of any cell's mean stress, in Pa.
        reactions: The force of each support on the bodies, in N.
        bolts: Each bolt, by name.
    """

    unknowns: int
    coupling_iterations: int
    contact_steps: int
    linear_iterations: int
    max_displacement: float
    max_von_mises: float
    reactions: dict[str, list[float]]
    bolts: dict[str, BoltSummary]


class SolverSummary(TypedDict):
    """The effort of the last thermal solve, and how often a preconditioner has been made."""

    newton_iterations: int
    linear_iterations: int
    preconditioner: str
    preconditioner_setups: int


class CycleSummary(TypedDict):
    """The search for the cycle that repeats, before the one that is reported.

    `period` is in s. `error` estimates how far the initial temperatures are from those that repeat, in K.
    """

    period: float
    search_cycles: int
    search_steps: int
    error: float


class JumpSummary(TypedDict):
    """The jumps over cycles that repeat.

    Attributes:
        period: In s.
        cycles: The whole cycles of the run.
        skipped: Those of them that were not computed.
        jumps, rejected: How many jumps were kept, and how many were taken back.
        error: The largest that was found in a kept jump, in the sense of `time.jump_tolerance`.
        energy_defect: By how many J the stored heat jumped more than the heat that came in.
    """

    period: float
    cycles: int
    skipped: int
    jumps: int
    rejected: int
    error: float
    energy_defect: float


class BudgetSummary(TypedDict):
    """The share of the temperature rise that each part accounts for. All the shares sum to one.

    Attributes:
        rise: From where the heat leaves to where it enters, in K, as a mean that is weighted by heat. It is None in a
            transient, and where material moves.
        heat: All that enters, in W. It is None when the rise is.
        boundaries: Those with convection or radiation, for the fall from the surface to the ambient.
    """

    rise: float | None
    heat: float | None
    bodies: dict[str, float]
    interfaces: dict[str, float]
    boundaries: dict[str, float]
    enclosures: dict[str, float]


class State(TypedDict):
    """The model at one time, by the names of the case. Probes read in K."""

    bodies: dict[str, BodySummary]
    boundaries: dict[str, BoundarySummary]
    interfaces: dict[str, InterfaceSummary]
    enclosures: NotRequired[dict[str, EnclosureSummary]]
    probes: dict[str, float]
    probe_peaks: NotRequired[dict[str, ProbePeak]]
    budget: NotRequired[BudgetSummary | None]


class Moment(State):
    """A state of a transient, with its time in s."""

    time: float


class WaveSummary(TypedDict):
    """The critical speed in m/s of so many waves round the axis; None if it is far above the least."""

    waves: int
    critical_speed: float | None


class StabilitySummary(TypedDict):
    """The thermoelastic stability of the sliding joints whose pressure is computed.

    Attributes:
        interface: The joint at which the critical mode is strongest.
        speed: Its mean sliding speed, in m/s.
        critical_speed: That above which a disturbance grows, if all speeds rise together; None if above 1000 m/s.
        waves: How many the critical mode has round the axis of an axisymmetric model; otherwise zero.
        growth_rate: That of the fastest disturbance at the present speed, in 1/s; None if stable.
        frequency: That of the critical mode at a point of the mesh, at the critical speed, in Hz.
        time: That of the state which was examined in a transient, in s.
        by_waves: Each wave number that was tried.
        migration: How fast the critical mode's hot spots travel over side 1 and over side 2, in m/s.
        assumed_heat_capacity: The bodies with no density or specific heat, which were given 3 MJ/(m³ K).
        not_sought_on: The bodies whose material moves through the mesh. Hot spots that ride on them were not sought.
    """

    interface: str
    is_stable: bool
    speed: float
    critical_speed: float | None
    waves: int
    growth_rate: float | None
    frequency: float | None
    time: NotRequired[float]
    by_waves: NotRequired[list[WaveSummary]]
    migration: NotRequired[list[float]]
    assumed_heat_capacity: NotRequired[list[str]]
    not_sought_on: NotRequired[list[str]]


class Solution(State):
    """The final state. `energy_imbalance` is the heat that is not accounted for, over the largest flow.

    A transient adds the `time` in s at which it ended, its `steps` and its `energy`. A computed pressure adds
    `mechanics`, and a `time.period` adds `cycle`. Jumps over cycles add `cycle_jumps`. A transient that is hottest
    between its start and its end adds the state `at_peak`. Sliding with a computed pressure adds `stability`.
    """

    energy_imbalance: float
    time: NotRequired[float]
    steps: NotRequired[int]
    at_peak: NotRequired[Moment]
    energy: NotRequired[EnergySummary]
    cycle: NotRequired[CycleSummary]
    cycle_jumps: NotRequired[JumpSummary]
    mechanics: NotRequired[MechanicsSummary]
    stability: NotRequired[StabilitySummary]


class Summary(Solution):
    """A whole run: its solution, its size and effort, its warnings, and the `inputs` as the case gave them."""

    format: int
    version: str
    dofs: int
    ranks: int
    dimension: int
    axisymmetric: bool
    solver: SolverSummary
    warnings: list[str]
    inputs: dict[str, Any]

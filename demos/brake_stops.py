"""Ten stops of a brake whose pad wears, and the hot band that moves with it."""

from pathlib import Path

from mpi4py import MPI

import numpy as np
from matplotlib.figure import Figure

import tcc_fem

radii = np.linspace(100, 150, 33)
probes = {f"r{index}": {"body": "disc", "at": [f"{radius} mm", "0 mm"]} for index, radius in enumerate(radii)}
result = tcc_fem.solve(Path(__file__).parent / "brake_stops.toml", {"probes": probes})
history = result.history
time = history["time [s]"]
starts = np.arange(0, time[-1] - 2, 45)
face = np.array([np.interp(starts + 2, time, history[f"probes.{name} [K]"]) for name in probes]).T - 273.15

if MPI.COMM_WORLD.rank == 0:
    print(*result.warnings, sep="\n")
    print("Two seconds into each stop, the disc is hottest at (mm):", *radii[face.argmax(axis=1)].round())
    figure = Figure(figsize=(9, 3), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    excess = face - face.mean(axis=1, keepdims=True)
    image = left.pcolormesh(radii, np.arange(1, len(starts) + 1), excess, cmap="inferno", shading="nearest")
    figure.colorbar(image, label="Disc's face above its mean (K)")
    left.set(xlabel="Radius (mm)", ylabel="Stop")
    middle.plot(time, history["interfaces.friction.max_temperature_1 [K]"] - 273.15)
    middle.set(xlabel="Time (s)", ylabel="Hottest point of the disc (°C)")
    right.plot(time, 1e6 * history["interfaces.friction.max_wear_2 [m]"])
    right.set(xlabel="Time (s)", ylabel="Deepest wear of the pad (µm)")
    figure.savefig("brake_stops.png", dpi=90)

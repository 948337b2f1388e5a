"""The paths that heat takes across a joint. Each module holds one: its inputs, conductance, ranges and sources."""

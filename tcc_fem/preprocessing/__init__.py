"""The calls behind `check` and `init`: what a mesh or a case holds, and a first case for a mesh."""

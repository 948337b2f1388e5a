"""Faces that press on each other, in the plugin and the case solver: gaps, normal laws and rigid motions."""

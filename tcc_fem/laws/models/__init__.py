"""The published models of rough contact, at rest and sliding, and the registry of the static ones."""

"""Private numerics, with no physics and no files. Nothing here is public."""

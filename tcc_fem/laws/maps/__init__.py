"""Contact and conductance straight from a height map, with no statistics assumed."""

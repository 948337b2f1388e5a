"""View factors between the facets of a mesh: the scene, its patches, the rays, and the factors that they give."""

# tcc_fem on conda-forge's DOLFINx. docs/install.md has the two commands.
name: tcc-fem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - mpich
  - h5py
  - numpy
  - openpyxl
  - pip
  - python-gmsh
  - scipy

"""What a run writes: fields, histories, checkpoints and the report."""

from tcc_fem.solver.output.writing import Fields as Fields
from tcc_fem.solver.output.writing import write_report as write_report

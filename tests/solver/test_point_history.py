"""The histories at a case's interface points are committed by its solves, and kept in its checkpoints."""

from mpi4py import MPI

import pytest
from assemblies import SIDE, blocks
from cases import analysis

COMM = MPI.COMM_WORLD
IN_TIME = {"time": {"end": 10, "step": 1, "checkpoint_interval": 1e-9}}


def two_blocks(comm, more):
    """The analysis, and its contact, which has a history named "mark"."""
    data, grid = blocks("quadrilateral", {"conductance": 2000, "pressure": 1e6}, counts=(10, 10))
    data["boundaries"] = {
        "bottom": {"select": {"y": 0}, "temperature": "300 K"},
        "top": {"select": {"y": 2 * SIDE}, "temperature": "400 K"},
    }
    del data["mechanics"]
    for body in data["bodies"].values():
        body["initial_temperature"] = "300 K"
    run = analysis(grid, data | more, comm=comm)
    contact = run._model.contacts["joint"]
    contact.history.declare("mark", initial=-1.0)
    return run, contact


def test_a_steady_case_commits():
    run, contact = two_blocks(COMM, {})
    contact.history.set_trial("mark", contact.mortar, 3.0)
    run.run()
    assert (contact.history.committed("mark", contact.mortar) == 3.0).all()


def test_a_checkpoint_of_all_ranks_gives_one_rank_the_committed_history(tmp_path):
    out = COMM.bcast(tmp_path) / "out"
    run, contact = two_blocks(COMM, IN_TIME)

    def add_x_and_stop(share, words):
        mortar = contact.mortar
        contact.history.set_trial("mark", mortar, contact.history.committed("mark", mortar) + mortar.points[:, 0])
        if share > 0.55:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run.run(out, progress=add_x_and_stop)
    COMM.barrier()
    if COMM.rank == 0:
        # The last checkpoint is that of step 5, which committed the fourth addition. The fifth was still a trial.
        run, contact = two_blocks(MPI.COMM_SELF, IN_TIME)
        run.run(out, resume=True)
        assert contact.history.committed("mark", contact.mortar) == pytest.approx(4 * contact.points[0] - 1, abs=1e-12)

"""Set a case up, and print the CPU seconds that this takes once the libraries are loaded. The release runs it too.

python set_up.py CASE.toml
"""

import sys
import time

from tcc_fem.cli import process


def main():
    path = sys.argv[1]
    process.prepare()
    from tcc_fem import load_case
    from tcc_fem.solver import Analysis

    start = time.process_time()
    Analysis(load_case(path))
    print(time.process_time() - start)


if __name__ == "__main__":
    main()

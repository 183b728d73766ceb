"""Times scikit-learn's coordinate descent for benches/solver.rs, which runs this.

Arguments: a file of little-endian floats, its columns, the rank, the turns.
Prints a line `[iterations, relative error, seconds]` for each limit on iterations.
"""

import json
import sys
import timeit
import warnings
from functools import partial

import numpy as np
from sklearn.decomposition import NMF  # type: ignore
from sklearn.exceptions import ConvergenceWarning  # type: ignore

# The last is scikit-learn's default.
ITERATION_LIMITS = (20, 50, 200)


def main() -> None:
    columns, rank, turns = map(int, sys.argv[2:])
    y = np.fromfile(sys.argv[1], "<f4").reshape(-1, columns)
    warnings.simplefilter("ignore", ConvergenceWarning)
    for limit in ITERATION_LIMITS:
        model = NMF(rank, solver="cd", init="nndsvd", max_iter=limit, random_state=0)
        residual = y - model.fit_transform(y).astype(np.float64) @ model.components_
        error = np.linalg.norm(residual) / np.linalg.norm(y.astype(np.float64))
        seconds = min(timeit.repeat(partial(model.fit, y), number=1, repeat=turns))
        print(json.dumps([model.n_iter_, float(error), seconds]))


if __name__ == "__main__":
    main()

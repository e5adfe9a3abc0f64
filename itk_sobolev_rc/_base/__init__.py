"""What every other part may use: argument checks, array helpers, threads, and the numba decorators and lanes."""

"""How large a job may be. Each limit is checked before the memory that it guards is taken."""

import os

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

UPLOAD_BYTES = 64 * 2**20
UNPACKED_BYTES = 512 * 2**20
SCENARIO_BYTES = 2**20
GRID_POINTS = 2**25
FRAMES = 100_000
FORMULA_LENGTH = 1000
FORMULA_DEPTH = 30

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.speed import importing, predicting, reporting, scaling, simulating, window
from benchmarks.speed.timing import rows_of

STUDIES = [study for part in (simulating, importing, predicting, reporting, scaling, window) for study in part.STUDIES]

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print("| Work | Measured | Target |\n|---|---|---|")
    for study in (study for study in STUDIES if study.__name__ in sys.argv[1:] or not sys.argv[1:]):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:  # So that its memory is its own.
            for row in process.submit(rows_of, study).result():
                print(f"| {' | '.join(row)} |", flush=True)

"""Settings for our own processes. A program that imports stream_ir keeps its own."""

import gc
import os


def tune_interpreter() -> None:
    # A batch is tens of thousands of small objects that die together and form no cycles. At the
    # default threshold of 700, the collector would walk each several times.
    gc.set_threshold(100_000)
    # Nothing here multiplies large matrices, and starting BLAS's threads slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

"""The service and its command line. Private."""

import os

# Nothing here multiplies dense matrices, and the idle threads of numpy's BLAS would spin at the start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import gc
import os

from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# The tests run in several processes, which threaded linear algebra would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Those processes keep the memory of large arrays, which glibc would hand back and ask for again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**30))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=6, database=None)
# For pytest --hypothesis-profile thorough.
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk all that the tests import

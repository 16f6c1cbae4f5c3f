import os

from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# The tests run in several processes, which threaded linear algebra would only slow down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=6, database=None)
settings.load_profile("seeded")

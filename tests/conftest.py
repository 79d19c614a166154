import os

from mspd.stages.device import use_threads

# Like a job, each test process keeps to one core.
os.environ.setdefault("JAX_PLATFORMS", "cpu")
use_threads(1)

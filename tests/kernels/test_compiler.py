import os
import subprocess
import sys

from xddwf._kernels.compiler import kernel


def test_a_kernel_that_cannot_be_cached_still_compiles():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no folder to cache in
    compiled = kernel(namespace["double"])
    assert compiled(21) == 42
    assert compiled.targetoptions["nogil"]


FINGERPRINT = """
import numpy, xddwf, zlib
result = xddwf.smooth(numpy.random.default_rng(0).exponential(numpy.arange(300), (20, 300)))
print(zlib.crc32(result.smoothed.tobytes() + result.variance_function.tobytes()))
"""


def test_fresh_and_cached_kernels_give_the_same_bytes(tmp_path):
    command, env = (
        [sys.executable, "-c", FINGERPRINT],
        os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
    )
    fresh, cached = (subprocess.check_output(command, env=env) for _ in range(2))
    assert list(tmp_path.rglob("*.nbi"))
    assert fresh == cached

"""The C optimiser in embedding_c.c searches a simulated line, whose second machine breaks down."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

from safestock import Discrete, Poisson, SerialSystem

with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
    source, library = Path(__file__).with_suffix(".c"), Path(folder, "search.so")
    subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
    search = ctypes.CDLL(str(library)).compass_search
search.restype = ctypes.c_double
search.argtypes = *[ctypes.c_void_p] * 2, ctypes.c_uint, ctypes.c_void_p, *[ctypes.c_double] * 2

machine = Discrete([0, 7], [0.1, 0.9])
line = SerialSystem(Poisson(4), capacity=[8, machine], holding_cost=[1, 0.5], shortage_cost=19)
entry = line.objective("cost", n=4000, rng=1).compiled(bounds=[(0, 30), (0, 60)])

levels = (ctypes.c_double * 2)(10, 30)
cost = search(entry.address, entry.data, 2, levels, 8, 1)
print(f"levels {list(levels)}, cost {cost:.1f}")

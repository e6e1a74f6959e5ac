"""Running programs in a fresh interpreter: ours, or another library's, made on first use."""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

HOME = Path.home() / ".cache" / "safestock-peers"

# Each inner list is one `pip install`. stockpyl's own requirements pull in a documentation
# builder, and allow NumPy 2, under which its serial optimiser fails. MDPax's pull in CUDA.
INSTALLS = {
    "stockpyl": [
        ["numpy<2", "scipy", "networkx", "tabulate", "tqdm", "jsonpickle", "matplotlib"],
        ["--no-deps", "stockpyl==1.0.2"],
    ],
    "simopt": [["simoptlib==1.2.4"]],
    "mdpax": [
        ["jax", "chex", "hydra-core", "jaxtyping", "loguru", "numpyro", "orbax-checkpoint"],
        ["--no-deps", "mdpax==0.2.2"],
    ],
    "dynaplex": [["dynaplex==1.14.1"]],
    "openturns": [["numpy", "scipy", "openturns"]],
    "mkl": [["mkl"]],
}


def run_python(program: str, python: str | Path = sys.executable) -> Any:
    """Run `program` and return the JSON on its last line of output."""
    done = subprocess.run([python, "-c", program], stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def run_peer(peer: str, program: str) -> Any:
    """`run_python` in the peer's environment."""
    folder = HOME / peer
    python, ready = folder / "bin" / "python", folder / "ready"
    if not ready.exists():
        print(f"installing {peer} in {folder}", flush=True)
        venv.create(folder, with_pip=True, clear=True)
        for arguments in INSTALLS[peer]:
            subprocess.run([python, "-m", "pip", "install", "-q", *arguments], check=True)
        ready.touch()
    return run_python(program, python)

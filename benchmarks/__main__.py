import argparse
import importlib
import pkgutil
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

import skfavar as sf

HERE = str(Path(__file__).parent)
NAMES = [module.name for module in pkgutil.iter_modules([HERE]) if module.name[0] != "_"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Time skfavar beside its peers.")
    parser.add_argument("data", type=Path, help="the data folder; see docs/replications.md")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}; all by default")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"unknown benchmarks {sorted(unknown)}")
    print(f"skfavar {sf.__version__}")
    for name in args.names or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n{name}: {module.__doc__}")
        threads = getattr(module, "THREADS", 1)
        with threadpool_limits(threads), warnings.catch_warnings(action="ignore"):
            module.run(args.data)

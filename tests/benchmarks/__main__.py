"""python -m tests.benchmarks [NAME ...]: runs the benchmarks, each in its own process, and prints their figures."""

import subprocess
import sys

NAMES = ("steps", "peers", "adaptive", "stability", "files", "page", "load")

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"Unknown benchmark {unknown.pop()}. There are: {', '.join(NAMES)}.")
    failed = False
    for name in sys.argv[1:] or NAMES:
        print(f"\n== {name}", flush=True)
        failed |= bool(subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=False).returncode)
    sys.exit(failed)

"""Plant one fault at a time in a copy of the stages; the quick theory suite must fail for each."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FAULTS = {
    "α does not grow with n": ("means.py", "math.sqrt(n / -math.log", "math.sqrt(1 / -math.log"),
    "standard error too small": ("mean_test.py", "axis=1) / inside", "axis=1) / inside * 0.7"),
    "wrong angle in the sine": ("_pilot.py", "tau *= np.pi / 2", "tau *= 1.5"),
    "low-rank part half removed": ("schur.py", "dgemm(-1.0", "dgemm(-0.5"),
    "thresholds too low": ("threshold.py", "np.sqrt(self.diagonal)", "np.sqrt(self.diagonal) / 2"),
    "projection clips eigenvalues": ("psd.py", 'if norm == "max":', "if False:"),
}


def failures_with(file: str, right: str, wrong: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("robcovstat", "tests", "validation", "conftest.py", "pyproject.toml"):
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, Path(folder, name))
        path = Path(folder, "robcovstat", "stages", file)
        source = path.read_text(encoding="utf-8")
        if source.count(right) != 1:
            raise SystemExit(f"{right!r} no longer stands once in {file}: update this fault.")
        path.write_text(source.replace(right, wrong), encoding="utf-8")
        command = [sys.executable, "-m", "pytest", "-qx", "--tb=no", "validation/theory"]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    return [line.split()[1] for line in output.splitlines() if line.startswith("FAILED")]


if __name__ == "__main__":
    missed = False
    for name, fault in FAULTS.items():
        failed = failures_with(*fault)
        print(f"{name}: {f'caught by {failed[0]}' if failed else 'MISSED'}", flush=True)
        missed |= not failed
    sys.exit(missed)

"""The memory guard sees the limits that schedulers and shells set."""

import subprocess
import sys
from types import SimpleNamespace

import pytest

from robcovstat import cli
from robcovstat._input.memory_limits import cgroup_limits

V1 = ("4:cpu,memory:", "cgroup cgroup rw,cpu,memory", "memory.limit_in_bytes")
V2 = ("0::", "cgroup2 cgroup2 rw", "memory.max")


@pytest.mark.parametrize(("entry", "system", "name"), [V1, V2])
@pytest.mark.parametrize("root", ["/", "/docker/abc"])
def test_every_cgroup_above_the_process(tmp_path, entry, system, name, root):
    mount = tmp_path / "mount"
    limits = {"": 9000, "slurm/job": 2000, "slurm/job/step": "max", "slurm/other": 1}
    for folder, limit in limits.items():
        (mount / folder).mkdir(parents=True)
        (mount / folder / name).write_text(f"{limit}\n")
    (tmp_path / "cgroup").write_text(f"7:pids:/\n{entry}{root.rstrip('/')}/slurm/job/step\n")
    (tmp_path / "mountinfo").write_text(
        f"1 0 8:1 / / rw - ext4 /dev/sda rw\n2 1 0:2 {root} {mount} rw shared:9 - {system}\n"
    )
    assert sorted(cgroup_limits(tmp_path)) == [2000, 9000]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize(("kind", "field"), [("AS", "VmSize"), ("DATA", "VmData")])
def test_ulimit_less_what_is_mapped(kind, field):
    code = f"""
import re, resource
from robcovstat._input.memory import require_bytes
used = 1024 * int(re.search(r"{field}:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_{kind}, (used + 3 * 10**8,) * 2)
require_bytes(2e8, "the first")
require_bytes(4e8, "the second")
"""
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "the second would need 0.4 GB of memory, and the limit is 0.3 GB" in error


def test_the_command_explains_a_failed_allocation(monkeypatch, capsys):
    options = SimpleNamespace(run=lambda _: bytes(2**60))
    monkeypatch.setattr(cli, "make_parser", lambda: SimpleNamespace(parse_args=lambda _: options))
    assert cli.main([]) == 1
    assert "error: memory ran out" in capsys.readouterr().err

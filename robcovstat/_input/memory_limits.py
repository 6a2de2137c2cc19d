"""How much memory the system allows this process."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def usable_bytes() -> float:
    """The least of the machine's memory, the cgroups' limits and what `ulimit` leaves."""
    return min([_fixed_limit(), *_left_by_ulimit()])


@functools.cache
def _fixed_limit() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with contextlib.suppress(ValueError, OSError):
        limits += cgroup_limits(_PROCESS)
    return min(limits)


def cgroup_limits(process: Path) -> list[int]:
    """The limits of the process's cgroup and those above it, where Slurm and systemd set theirs."""
    limits = []
    for mount, group, name in _memory_cgroups(process):
        for folder in (group, *group.parents):
            with contextlib.suppress(ValueError, OSError):  # absent, or "max"
                limits.append(int((mount / folder / name).read_text()))
    return limits


def _memory_cgroups(process: Path) -> Iterator[tuple[Path, PurePosixPath, str]]:
    """Each hierarchy's mount point, the process's group under it, and the limit's file name."""
    groups: dict[str, PurePosixPath] = {}
    for line in os.fsdecode((process / "cgroup").read_bytes()).splitlines():
        _, controllers, path = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
    for line in os.fsdecode((process / "mountinfo").read_bytes()).splitlines():
        place, _, system = line.partition(" - ")
        if system.startswith("cgroup2 "):
            group, name = groups.get(""), "memory.max"
        elif system.startswith("cgroup ") and "memory" in system.split()[-1].split(","):
            group, name = groups.get("memory"), "memory.limit_in_bytes"
        else:
            continue
        # A container mounts only its own part of the hierarchy.
        root, mount = place.split()[3:5]
        inside = group.relative_to(root) if group and group.is_relative_to(root) else ""
        yield Path(mount), PurePosixPath(inside), name


def _left_by_ulimit() -> Iterator[float]:
    if sys.platform == "win32":
        return
    import resource

    # With each limit, the field of statm that counts against it.
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            pages = 0
            with contextlib.suppress(OSError):
                pages = int((_PROCESS / "statm").read_text().split()[field])
            yield max(0, limit - pages * resource.getpagesize())

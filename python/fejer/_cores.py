"""The cores that this process may use: its affinity, OpenMP's places, and a container's quota."""

import math
import os
import re
from collections.abc import Iterator

from fejer._core import process

HAS_OPENMP = process.has_openmp()
NO_OPENMP = "built without OpenMP, so it computes on one thread"

_quota = math.inf


def allowed_cores() -> set[int]:
    if pinned := process.pinned_cores().tolist():
        return set(pinned)
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))


def quota() -> float:
    """How many cores' worth of time the process's control group may take; infinite if it has no limit."""
    return _quota


def core_count() -> int:
    return math.ceil(min(len(allowed_cores()), _quota))


def unpin() -> None:
    """Gives a worker process all the cores. It inherits the mask of a thread that OpenMP may have pinned."""
    if process.pinned_cores().size and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, allowed_cores())


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _group_folders(root: str) -> Iterator[str]:
    """The folders of our control group and of its ancestors, in both versions of the hierarchy."""
    groups = re.findall(r"^\d+:([^:\n]*):(.*)$", _text(f"{root}/proc/self/cgroup"), re.MULTILINE)
    for mount in _text(f"{root}/proc/self/mountinfo").splitlines():
        if " - cgroup" not in mount:
            continue
        (top, folder), (kind, *_, options) = mount.split()[3:5], mount.partition(" - ")[2].split()
        wanted = "" if kind == "cgroup2" else "cpu"
        if wanted and wanted not in options.split(","):
            continue
        for path in (path for controllers, path in groups if wanted in controllers.split(",")):
            # A container sees only its own part of the tree, mounted from `top` down.
            inside = f"{path}/".startswith(f"{top.rstrip('/')}/") and ".." not in path.split("/")
            steps = path.removeprefix(top).split("/") if inside else []
            yield from ("/".join([root + folder, *steps[:depth]]) for depth in range(len(steps) + 1))


def _quota_in(folder: str) -> float:
    words = _text(f"{folder}/cpu.max").split() or [
        _text(f"{folder}/cpu.cfs_{name}_us").strip() for name in ("quota", "period")
    ]
    numbers = [int(word) for word in words if word.isdecimal()]  # no limit is "max" or -1
    return numbers[0] / numbers[1] if len(numbers) == 2 and all(numbers) else math.inf


def heed_quota(root: str = "") -> None:
    """Keeps the default team within the quota, unless OMP_NUM_THREADS has chosen its size."""
    global _quota
    _quota = min(map(_quota_in, _group_folders(root)), default=math.inf)
    if _quota < math.inf and not os.environ.get("OMP_NUM_THREADS"):
        process.limit_default_threads(core_count())

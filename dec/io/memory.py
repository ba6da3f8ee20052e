"""How much more memory this process can take before it is stopped or starts to swap."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# The files of a control group with its limit and its use, and the cache that it can give back.
_VERSION_2 = ("memory.max", "memory.current", ("inactive_file", "active_file"))
_VERSION_1 = (
    "memory.limit_in_bytes",
    "memory.usage_in_bytes",
    ("total_inactive_file", "total_active_file"),
)


def memory_at_hand() -> float:
    """The bytes left by the machine, by a container or cluster job, and by `ulimit`."""
    import psutil  # type: ignore[import-untyped, unused-ignore]

    rooms = [psutil.virtual_memory().available, *group_rooms()]
    if sys.platform == "linux":  # other systems lack these limits, or do not enforce them
        import resource

        used = psutil.Process().memory_info()
        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - taken)
    return float(max(min(rooms), 0))


def group_rooms(root: Path = Path("/")) -> Iterator[float]:
    """The bytes left in each Linux control group that holds this process."""
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, group = root / "sys/fs/cgroup" / controllers, Path(name.lstrip("/"))
        # A container may see its own group at the top, under a name that leads nowhere.
        for folder in (group, *group.parents):
            yield _room(mount / folder, *(_VERSION_1 if controllers else _VERSION_2))


def _room(folder: Path, limit: str, use: str, caches: tuple[str, ...]) -> float:
    room = math.inf
    with suppress(OSError, ValueError):  # no such group, or a limit of "max"
        room = int((folder / limit).read_text())
        room -= int((folder / use).read_text())
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        room += sum(int(counts.get(name, 0)) for name in caches)
    return room

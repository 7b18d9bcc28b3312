"""Choosing a board. Intel's extension reads the choice from environment variables.

Lava has functions for this, but they fail on the empty line that ends what ``sinfo`` prints, and
they overwrite or delete what the user has set.
"""

import os
import subprocess
from typing import NamedTuple

from lava_hrn.errors import UnavailableError, ValidationError

#: What Lava itself would set, where the user has not.
_DEFAULTS = {"LOIHI_GEN": "N3B3"}
_LOCAL_DEFAULTS = {"HOST_BINARY": "nxcore/bin/nx_driver_server"}
#: A board in one of these states will not run a job, however long it waits.
_OUT_OF_SERVICE = ("down", "drain", "drng", "fail", "inval", "maint", "unk")
_SINFO_SECONDS = 30


class _Row(NamedTuple):
    partition: str
    nodes: str
    state: str

    @property
    def working(self) -> bool:
        return not (self.state.lower().startswith(_OUT_OF_SERVICE) or self.state.endswith("*"))


def check_choice_of_board(partition: str | None, board: str | None, host: str | None) -> None:
    """Refuse one that contradicts itself."""
    if host and (partition or board):
        raise ValidationError("host", "names a local board; leave out partition and board")


def choose_board(
    partition: str | None = None, board: str | None = None, host: str | None = None
) -> str:
    """Set the environment for a run. What an argument does not override stays as the user has it.

    Args:
        partition, board: On the INRC cloud, which SLURM partition and board.
        host: The address of a local board's host, in place of the cloud.

    Returns:
        ``"SLURM"`` or ``"ETHERNET"``.

    Raises:
        UnavailableError: If there is no such board, or it is down. Nothing has been set then.
    """
    check_choice_of_board(partition, board, host)
    environment = os.environ
    local = "NOSLURM" in environment or ("NXSDKHOST" in environment and "SLURM" not in environment)
    if on_ethernet := bool(host or (local and not (partition or board))):
        changes = {"SLURM": None, "NOSLURM": environment.get("NOSLURM", "1")}
        changes |= {"NXSDKHOST": host} if host else {}
    else:
        changes = {"NOSLURM": None, "SLURM": environment.get("SLURM", "1")}
        changes |= _on_slurm(partition, board)
    for name, value in changes.items():
        if value is None:
            environment.pop(name, None)
        else:
            environment[name] = value
    for name, default in (_DEFAULTS | (_LOCAL_DEFAULTS if on_ethernet else {})).items():
        environment.setdefault(name, default)
    return "ETHERNET" if on_ethernet else "SLURM"


def _on_slurm(partition: str | None, board: str | None) -> dict[str, str | None]:
    """The checked choice. Where an argument and the environment disagree, the argument wins."""
    chosen = partition or os.environ.get("PARTITION") or None
    node = board or os.environ.get("BOARD") or None
    rows = _sinfo()
    if node:
        own = [row for row in _sinfo("-N") if row.nodes == node]
        homes = [row.partition for row in own]
        if partition and not board and partition not in homes:
            node = None
        elif not any(row.working for row in own):
            source = "" if board else ", which BOARD names,"
            state = f"is {own[0].state}" if own else "is not among those that `sinfo -N` lists"
            raise UnavailableError(f"the board {node!r}{source} {state}")
        elif chosen and chosen not in homes:
            if partition or not board:
                raise UnavailableError(f"the board {node!r} is in {homes[0]!r}, not in {chosen!r}")
            chosen = homes[0]
    if chosen and not any(row.partition == chosen and row.working for row in rows):
        source = "" if partition else ", which PARTITION names,"
        state = "is down" if any(row.partition == chosen for row in rows) else "does not exist"
        others = ", ".join(dict.fromkeys(row.partition for row in rows if row.working)) or "none"
        raise UnavailableError(f"the partition {chosen!r}{source} {state}; these are up: {others}")
    return {"PARTITION": chosen, "BOARD": node}


def _sinfo(*options: str) -> list[_Row]:
    try:
        result = subprocess.run(
            ["sinfo", *options],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SINFO_SECONDS,
        )
    except FileNotFoundError as error:
        raise UnavailableError(
            "SLURM's sinfo is not on the PATH: log in to the INRC cloud, or give the host of a "
            "local board"
        ) from error
    except (OSError, subprocess.TimeoutExpired) as error:
        raise UnavailableError(f"sinfo did not answer: {error}") from error
    lines = [line.split() for line in result.stdout.splitlines() if line.strip()]
    if result.returncode or not lines or "PARTITION" not in lines[0]:
        raise UnavailableError(f"sinfo failed: {(result.stderr or result.stdout).strip()[:200]}")
    rows = [dict(zip(lines[0], line, strict=False)) for line in lines[1:]]
    return [
        _Row(
            row.get("PARTITION", "").rstrip("*"),  # the star marks the default
            row.get("NODELIST", ""),
            row.get("STATE", "") if row.get("AVAIL", "up") == "up" else "down",
        )
        for row in rows
    ]

"""What the benchmark needs to know of a coding library."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from ....nodes.coding.interface import Rows
from ..workload import Task, Workload

Tasks: TypeAlias = Mapping[str, Task]


@dataclass(frozen=True)
class Contender:
    """`prepare` takes a workload and packets of full rank, and gives a task for each operation.

    It is called afresh for each sample, and gives no tasks for a workload that it cannot code.
    """

    library: str
    variant: str
    prepare: Callable[[Workload, Rows], Tasks]
    is_slow: bool = False

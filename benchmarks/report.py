"""Timing, and tables of results."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A measured number, and the range in which it should lie."""

    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    def cells(self) -> list[str]:
        target = f"≥ {self.least:,g}" if math.isfinite(self.least) else f"≤ {self.most:,g}"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.2f}"
        return [self.name, value, target, "yes" if self.met else "NO"]


def table(head: list[str], rows: Iterable[Iterable[object]]) -> None:
    for row in [head, ["---"] * len(head), *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Give the least time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)

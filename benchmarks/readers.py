"""Reading a million simulated rows, beside pandas.read_csv. There is no target to meet."""

import io
from functools import partial

import numpy as np
import pandas as pd

import modelcore as mc
from benchmarks.report import Figure, seconds, table


def measure() -> list[Figure]:
    rng, size = np.random.default_rng(0), 1_000_000
    numbers = pd.DataFrame(rng.gamma(3, 2, (size, 3)).round(4), columns=["a", "b", "c"])
    names = numbers.assign(b=rng.choice(["Ada", "Bo"], size))
    files = {
        "Three columns of numbers": (numbers.to_csv(index=False), {}),
        "Semicolons and decimal commas": (
            numbers.to_csv(index=False, sep=";", decimal=","),
            {"sep": ";", "decimal": ","},
        ),
        "Names and numbers": (names.to_csv(index=False), {}),
        "A comment in every thousandth row": (
            "".join(
                numbers[i : i + 1000].to_csv(index=False, header=not i) + "# checked\n"
                for i in range(0, size, 1000)
            ),
            {"comment": "#"},
        ),
    }
    rows = []
    for name, (text, options) in files.items():
        content = text.encode()
        peer = seconds(lambda c=content, o=options: pd.read_csv(io.BytesIO(c), **o))
        ours = (partial(mc.read_sample, content, "a"), partial(mc.read_table, content))
        rows.append([name, *(f"{seconds(read, 2) / peer:.1f}" for read in ours)])
    table(["Time over `pandas.read_csv`'s", "`read_sample`", "`read_table`"], rows)
    return []

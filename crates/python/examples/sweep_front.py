"""Plans a PyTorch module on 100 architectures, and plots the front of time and energy."""

from itertools import product

import matplotlib.pyplot as plt
import pandas as pd
import pebblesim
import torch
from torch import nn

net = nn.Sequential(nn.Conv2d(3, 64, 3), nn.ReLU(), nn.Conv2d(64, 128, 3, stride=2))
workload = pebblesim.Workload(net, example_input=torch.zeros(1, 3, 64, 64))
rows = []
for p, q, lregs in product([8, 16, 24, 32, 64], [8, 16, 32, 64], [8, 16, 32, 64, 128]):
    arch = {"base": "impl1", "pe_rows": p, "pe_columns": q, "lregs": lregs}
    total = pebblesim.plan(workload, arch=arch, quiet=True)["total"]
    rows.append((total["predicted_cycles"], total["energy_pj_per_mac"]))
points = pd.DataFrame(rows, columns=["cycles", "pJ/MAC"]).sort_values(
    ["cycles", "pJ/MAC"]
)
front = points[points["pJ/MAC"] == points["pJ/MAC"].cummin()]
front.plot("cycles", ax=points.plot.scatter("cycles", "pJ/MAC", logx=True), color="red")
plt.savefig("front.svg")
print(f"{len(front)} of {len(points)} architectures are on the front")

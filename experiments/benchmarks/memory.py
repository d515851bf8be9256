"""Run a scenario file, and print the idle bytes, the peak bytes and the largest census. It needs Linux.

Given a folder of results, it compares them with theory and prints the peak.
"""

import re
import sys
from pathlib import Path

import abm


def resident_bytes(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


if Path(sys.argv[1]).is_dir():
    abm.compare(abm.load_results(sys.argv[1]))
    print(resident_bytes("VmHWM"))
    sys.exit()
scenario, folder = abm.load_scenario(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else None
abm.simulate(scenario.replace({"start.size": 10, "years": 1, "replicates": 1}), workers=1)  # loads the kernels
idle = resident_bytes("VmRSS")
results = abm.simulate(scenario, out=folder)
peak = resident_bytes("VmHWM")
# The largest census is a little below the yearly peak, which has those that die in autumn too.
print(idle, peak, results.read(replicates=0, columns=["total"])["total"].max())

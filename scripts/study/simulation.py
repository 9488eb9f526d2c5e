"""Running the core on a simulated cluster, under SimGrid's SMPI."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import List

from .runs import ROOT, BadInput, cores, progress, write_text
from .series import Cluster

PLATFORM = """\
<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- Each node has one full-duplex link to a switch that is never the limit. A message crosses two
       links. Within a node, each message is copied at its own 10 GB/s. -->
  <cluster id="cluster" prefix="node" suffix="" radical="0-{last}" speed="1Gf" core="{cores}"
           bw="{gbit:f}Gbps" lat="{half_latency:f}us" sharing_policy="SPLITDUPLEX"
           loopback_bw="10GBps" loopback_lat="0.3us"/>
</platform>
"""
SETTINGS = {
    "smpi/simulate-computation": "no",  # drivers/benchmark/simulated/pace.c holds the clock
    "smpi/privatization": "no",  # the core has no global variables
    "smpi/coll-selector": "mpich",  # the default collectives take time linear in the ranks
    # A send ends when it is received. SimGrid searches all buffered sends whenever one arrives,
    # which takes half of its time on a thousand ranks.
    "smpi/send-is-detached-thresh": "0",
    "surf/precision": "1e-7",  # seconds within which events fall together
    # A link carries this many messages at once, and the rest queue. Sharing it among thousands
    # takes the simulator far longer than all the ranks' work.
    "maxmin/concurrency-limit": "32",
    # The links as described. The defaults are corrections for TCP on one Ethernet cluster.
    "smpi/bw-factor": "0:1",
    "smpi/lat-factor": "0:1",
    "network/TCP-gamma": "0",
    "network/weight-S": "0",
    "network/crosstraffic": "0",
}
# Large arrays get fresh pages, and so huge ones, as in a process of their own. From the one heap of
# all ranks they would get the small pages that the simulator has used and freed. That heap never
# shrinks, for which one rank would pay on behalf of all.
ENVIRONMENT = {"MALLOC_MMAP_THRESHOLD_": str(2 << 20), "MALLOC_TRIM_THRESHOLD_": str(1 << 40)}


def build(folder: Path) -> Path:
    """Compiles the core with smpicc, or brings it up to date. Returns the folder of the program."""
    smpicc = shutil.which("smpicc")
    if not smpicc:
        raise BadInput("there is no smpicc: install SimGrid (Debian's libsimgrid-dev)")
    progress(f"Building the core for SimGrid in {folder}")
    for command in (["cmake", "-S", str(ROOT), "-B", str(folder), "-DIDBF_SIMULATE=ON",
                     "-DIDBF_WITH_PETSC=OFF", "-DIDBF_BUILD_TESTS=OFF",
                     f"-DMPI_C_COMPILER={smpicc}"],
                    ["cmake", "--build", str(folder), "--target", "idbf-simulated", "--parallel",
                     str(cores())]):
        step = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              env={**os.environ, "SMPI_PRETEND_CC": "1"})
        if step.returncode != 0:
            raise OSError(f"the build for SimGrid failed:\n{step.stdout[-3000:]}")
    return folder / "bin"


def launcher(cluster: Cluster, ranks: int, folder: Path) -> List[str]:
    """Describes the cluster in `folder`, where smpirun is to start: it splits paths at spaces."""
    nodes = -(-ranks // cluster.ranks_per_node)
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / "platform.xml",
               PLATFORM.format(last=nodes - 1, cores=cluster.ranks_per_node,
                               gbit=cluster.link_gbit, half_latency=cluster.latency_us / 2))
    write_text(folder / "hosts.txt",
               "".join(f"node{rank // cluster.ranks_per_node}\n" for rank in range(ranks)))
    return ["smpirun", "-np", str(ranks), "-platform", "platform.xml", "-hostfile", "hosts.txt",
            "--log=root.thres:warning",
            *(f"--cfg={name}:{value}" for name, value in SETTINGS.items())]

"""Samples that come with OMNeT++ join with no change to their files, and no link to the adapter."""

import re
import shutil
from bisect import bisect
from pathlib import Path

import pytest
from harness import OMNETPP, ROOT, cosim, driven_system, run

ADAPTER = OMNETPP.parent


def build_sample(name, folder):
    """Copies a sample, builds it as its own program, and returns its folder."""
    root = Path(run("opp_configfilepath").stdout.strip()).parent
    sample = shutil.copytree(root / "samples" / name, folder / name)
    run("sh", "-c", f"cd '{sample}' && opp_makemake -f --deep -o {name} && make MODE=release")
    return sample


@pytest.fixture(scope="module")
def fifo(tmp_path_factory):
    """Holds the files that docs/omnetpp.md gives, beside the sample."""
    folder = tmp_path_factory.mktemp("fifo")
    build_sample("fifo", folder)
    (folder / "adapter").symlink_to(ADAPTER)
    page = (ROOT / "docs" / "omnetpp.md").read_text()
    for name, text in re.findall(
        r"`([\w./]+)`:\n\n```(?:ned|ini|toml|csv)\n(.*?)```", page, re.DOTALL
    ):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def test_the_queue_of_the_manual_waits_as_theory_says(fifo):
    result = cosim(fifo / "system.toml")
    [file] = fifo.glob("**/Joined*.vec")
    text = file.read_text()
    vector = re.search(r"^vector (\d+) Joined.sink lifetime", text, re.MULTILINE)[1]
    lines = re.findall(rf"^{vector}\t\d+\t(\S+)\t(\S+)$", text, re.MULTILINE)
    jobs = [(float(time), float(lifetime)) for time, lifetime in lines]
    # Each row shows the last job that OMNeT++ has recorded by then.
    last = [jobs[bisect(jobs, (time,)) - 1][1] for time in result.column("time")[1:]]
    assert result.column("queue.lifetime")[1:] == pytest.approx(last, abs=1e-12)
    for start, service in [(0, 0.05), (10_000, 0.12)]:
        times = [lifetime for time, lifetime in jobs if start + 10 < time < start + 10_000]
        # Pollaczek and Khinchine, for five arrivals a second and a fixed service time.
        load = 5 * service
        expected = service * (1 + load / (2 * (1 - load)))
        print(f"a job stays {sum(times) / len(times):.4f} s, and should stay {expected:.4f} s")
        assert min(times) == service
        assert sum(times) / len(times) == pytest.approx(expected, rel=0.03)


def test_the_sample_records_what_it_does_alone(fifo, tmp_path):
    def recorded(folder):
        [file] = (tmp_path / folder).glob("*.sca")
        lines = re.findall(r"^scalar \w+(.*)", file.read_text(), re.MULTILINE)
        assert len(lines) >= 5
        return lines

    program = [str(fifo / "fifo" / "fifo"), "-u", "Cmdenv"]
    alone = [f"{fifo}/fifo/omnetpp.ini", "-c", "Fifo1", "-n", f"{fifo}/fifo"]
    run(*program, *alone, "--sim-time-limit=1000s", f"--result-dir={tmp_path / 'alone'}")
    joined = [f"{fifo}/joined/omnetpp.ini", "-c", "Joined", f"--result-dir={tmp_path / 'joined'}"]
    cosim(driven_system(tmp_path, "time,service\n0,0.1\n", 1000, program + joined))
    assert recorded("joined") == recorded("alone")


def test_a_value_crosses_the_routing_sample_in_its_own_packets(tmp_path):
    sample = build_sample("routing", tmp_path)
    (tmp_path / "joined").mkdir()
    (tmp_path / "joined" / "ports.ned").write_text("""
        module Ports like node.IApp {
            parameters: int address;
            gates: input in; output out;
            submodules:
                entry: fmuqss.MessageInput { port = "in" + string(parent.address); }
                exit: fmuqss.MessageOutput { port = "out" + string(parent.address); }
            connections: entry.out --> out; in --> exit.in;
        }""")
    (tmp_path / "omnetpp.ini").write_text(f"""
[General]
load-libs = {ADAPTER}/lib/fmuqss
ned-path = routing;joined;{ADAPTER}/ned
scheduler-class = "fmuqss::Scheduler"
network = networks.Net5
**.appType = "Ports"
**.messageClass = "Packet"
**.fields = {{destAddr: 3}}
**.headerLength = 117B
""")
    command = [str(sample / "routing"), "-u", "Cmdenv"]
    result = cosim(driven_system(tmp_path, "time,in0\n0,0\n10,2.25\n", 20, command))
    assert result.values("model.out3") == ["2.25"]
    [file] = (tmp_path / "results").glob("*.sca")

    def hop(node, gate):
        """The time of 125 bytes on a link, from the delay and rate that the sample has drawn."""
        channel = re.escape(f"Net5.rte[{node}].port$o[{gate}].channel")
        pattern = rf"^par {channel} (?:delay|datarate) ([\d.e+-]+)"
        delay, rate = map(float, re.findall(pattern, file.read_text(), re.MULTILINE))
        return delay + 1000 / rate

    # By node 1, or by node 2. The file of results has six digits.
    ways = [pytest.approx(10 + hop(0, gate) + hop(gate + 1, 1), abs=1e-5) for gate in (0, 1)]
    assert result.changes["model.out3"][0] in ways

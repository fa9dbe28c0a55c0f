"""Smart heating over OMNeT++, and systems that have both OMNeT++ and ns-3."""

import math
import re

import pytest
from harness import OMNETPP, cosim
from heating import ROBUST_ORDERS, ROBUST_UNTIL, ROOMS, largest_error, orders_of, reference_orders

BUILDINGS = ("building1", "building2")


def way(size):
    """The seconds that so many bytes take over two Ethernet cables, the line and the backbone."""
    return 8 * size * (3 / 100e6 + 1 / 10e6) + 2 * 500e-9 + 0.010 + 0.005


def delays_of(result, component, building):
    """Checks the first orders against the reference, and returns how late they come."""
    orders = orders_of(result, f"{component}.{building}")[:ROBUST_ORDERS]
    assert [what for _, what in orders] == [what for _, what in reference_orders()]
    delays = [late - time for (late, _), (time, _) in zip(orders, reference_orders())]
    error = largest_error(result, building, ROBUST_UNTIL)
    print(f"{building}: {min(delays):.8f} to {max(delays):.8f} s late, within {error:.4f} K")
    assert error < 0.1
    return delays


def test_a_network_without_errors_only_delays_the_orders():
    result = cosim(OMNETPP / "heating.toml")
    delays = [delay for name in BUILDINGS for delay in delays_of(result, "network", name)]
    assert min(delays) == pytest.approx(way(31), abs=1e-10)
    # An order waits for at most one to each other room, on the backbone and on the line.
    assert max(delays) < way(31) + 8 * 31 * (21 / 100e6 + 10 / 10e6)
    assert cosim(OMNETPP / "heating.toml", "--threads=2") == result


def test_a_pure_delay_gives_the_result_of_the_built_in_channel(tmp_path):
    (tmp_path / "bin").symlink_to(OMNETPP / "bin")
    study = (OMNETPP / "heating.toml").read_text()
    study = study.replace("output_variable = []", 'output_variable = ["blackout*"]')
    ini = f'"-f", "{OMNETPP / "omnetpp.ini"}", "-c", "PureDelay"'
    (tmp_path / "omnetpp.toml").write_text(study.replace('"-c", "Heating"', ini))
    channels = study[: study.index("[component.network]")]
    for name, source, target, port in [
        ("temperature", "building", "controller", "R{1..11}Temp"),
        ("power", "building", "controller", "R{1..11}Pow"),
        ("order", "controller", "building", "blackout{1..11}"),
    ]:
        name += "{1..2}_{1..11}"
        channels += f"[component.'{name}']\nchannel.delay = {1 / 64}\noutput_variable = ['out']\n"
        channels += f"[[link]]\nfrom = ['{source}{{1..2}}.{port}', '{name}.out']\n"
        channels += f"to = ['{name}.in', '{target}{{1..2}}.{port}']\n"
    (tmp_path / "channels.toml").write_text(channels)
    over_omnetpp, built_in = cosim(tmp_path / "omnetpp.toml"), cosim(tmp_path / "channels.toml")

    def inputs(result, port):
        """When each controller or building gets a new value on such a port."""
        return [(time, what) for time, what in result.events if re.search(f"input {port}", what)]

    for port in ("blackout", r"R\d+Temp"):
        assert inputs(over_omnetpp, port) == inputs(built_in, port) != []
    # A heater switches at any time, and that is rounded to a nanosecond.
    powers = [(pytest.approx(time, abs=1e-9), what) for time, what in inputs(built_in, r"R\d+Pow")]
    assert inputs(over_omnetpp, r"R\d+Pow") == powers != []

    same = {name: name for name in built_in.rows[0] if name.startswith(("building", "controller"))}
    for b in (1, 2):
        for room in ROOMS:
            same[f"network.building{b}.R{room}Temp"] = f"temperature{b}_{room}.out"
            same[f"network.building{b}.R{room}Pow"] = f"power{b}_{room}.out"
            same[f"network.building{b}.blackout{room}"] = f"order{b}_{room}.out"
    for ours, theirs in same.items():
        assert [row[ours] for row in over_omnetpp.rows] == [row[theirs] for row in built_in.rows]
    for building in BUILDINGS:
        orders = orders_of(over_omnetpp, f"network.{building}")
        print(f"{building}: {len(orders)} orders, and {len(same)} columns that are the same")
        assert len(orders) > ROBUST_ORDERS
        assert all(time % 60 == 30 + 1 / 64 for time, _ in orders)


def test_a_noisy_line_loses_what_the_bit_error_rate_predicts():
    result = cosim(OMNETPP / "heating_noisy.toml")
    sent = 2 * len(ROOMS) * 1440
    arrived = sum(len(times) for port, times in result.changes.items() if port.endswith("Temp"))
    chance = (1 - 1e-4) ** (8 * 38)
    print(f"{arrived / sent:.4f} of the readings arrive, and {chance:.4f} should")
    assert abs(arrived - sent * chance) < 4 * math.sqrt(sent * chance * (1 - chance))


def test_readings_cross_omnetpp_and_orders_ns3():
    result = cosim(OMNETPP / "heating_both.toml")
    for building in BUILDINGS:
        assert all(0.015 < delay < 0.026 for delay in delays_of(result, "orders", building))
        assert len(result.changes[f"readings.{building}.R1Temp"]) == 1440
    assert cosim(OMNETPP / "heating_both.toml", "--threads=2") == result


@pytest.mark.parametrize("threads", [1, 2])
def test_packets_of_ns3_cross_a_line_of_omnetpp(threads):
    result = cosim(OMNETPP / "ping_tunnel.toml", f"--threads={threads}")
    # 86 bytes, at 5 Mbit/s and 2 ms in ns-3, and at 1 Mbit/s and 3 ms in OMNeT++.
    one_way = 86 * 8 * (200 + 1000) + 5_000_000
    sent = [100_000_000 + 100_137_000 * n for n in range(10)]
    assert [int(cell) for cell in result.values("server.request")] == [t + one_way for t in sent]
    assert [int(cell) for cell in result.values("client.reply")] == [t + 2 * one_way for t in sent]

"""Smart heating with ns-3 as the network."""

import math

import pytest
from harness import NS3, cosim
from heating import ROBUST_ORDERS, ROBUST_UNTIL, ROOMS, largest_error, orders_of, reference_orders


def test_tcp_only_delays_the_orders():
    result = cosim(NS3 / "heating_tcp.toml")
    for building in ("building1", "building2"):
        orders = orders_of(result, f"network.{building}")[:ROBUST_ORDERS]
        assert [what for _, what in orders] == [what for _, what in reference_orders()]
        delays = [late - time for (late, _), (time, _) in zip(orders, reference_orders())]
        error = largest_error(result, building, ROBUST_UNTIL)
        print(f"{building}: {min(delays):.6f} to {max(delays):.6f} s late, within {error:.3f} K")
        # The wires take 15 ms. The router waits up to 10 ms before it asks for an address.
        assert all(0.015 < delay < 0.026 for delay in delays)
        assert error < 0.1


@pytest.mark.parametrize("rate", ["1e-4", "1e-3"])
def test_udp_loses_what_the_bit_error_rate_predicts(rate):
    result = cosim(NS3 / f"heating_udp_{rate}.toml")
    # Each reading differs from the last. That at the stop time is still on its way.
    sent = 2 * len(ROOMS) * 1440
    arrived = sum(len(times) for port, times in result.changes.items() if port.endswith("Temp"))
    # 8 bytes, under the headers of UDP, IP and PPP.
    chance = (1 - float(rate)) ** (8 * (8 + 8 + 20 + 2))
    print(f"{rate}: {arrived / sent:.4f} of the readings arrive, and {chance:.4f} should")
    assert abs(arrived - sent * chance) < 4 * math.sqrt(sent * chance * (1 - chance))
    for building in ("building1", "building2"):
        orders = orders_of(result, f"network.{building}")
        error = largest_error(result, building, ROBUST_UNTIL)
        print(f"{building}: {len(orders)} orders arrive, within {error:.3f} K")
        assert orders
        assert all(0.015 < (time - 30) % 60 < 0.026 for time, _ in orders)

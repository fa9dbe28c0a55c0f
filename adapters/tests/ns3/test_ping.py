"""Cutting a network changes no timestamp."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import NS3, cosim, run

RUNS = 100
COLUMNS = {"request": "server.request", "reply": "client.reply"}


def whole(*arguments):
    """What the uncut model prints when it runs freely, by port."""
    log = {}
    for line in run(NS3 / "bin" / "ping", *arguments).stdout.splitlines():
        _, port, value = line.split()
        log.setdefault(port, []).append(int(value))
    return log


def test_the_whole_model_takes_the_time_of_its_wire():
    # 86 bytes at 5 Mbit/s, and 2 ms.
    way = 86 * 8 * 200 + 2_000_000
    sent = [100_000_000 + 100_137_000 * n for n in range(10)]
    log = whole()
    assert log["request"] == [time + way for time in sent]
    assert log["reply"] == [time + 2 * way for time in sent]


@pytest.mark.parametrize(("study", "flags"), [("wire", []), ("lte", ["--lte"]), ("python", [])])
def test_split_and_whole_agree_to_the_nanosecond(study, flags):
    def check(number):
        log = whole(*flags)
        result = cosim(NS3 / f"ping_{study}.toml", f"--threads={1 + number % 2}")
        for port, column in COLUMNS.items():
            assert len(log[port]) == 10
            assert [int(cell) for cell in result.values(column)] == log[port]
            assert result.changes[column] == [time / 1e9 for time in log[port]]
            assert [int(cell) for cell in result.values(f"{column}_ttl")] == log[f"{port}_ttl"][:1]
        return log

    with ThreadPoolExecutor(2) as pool:
        logs = list(pool.map(check, range(RUNS)))
    assert all(log == logs[0] for log in logs)

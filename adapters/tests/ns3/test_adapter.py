"""The adapter's ports, its stepping and its failures."""

import pytest
from harness import BYTES_PRINTED, BYTES_SOURCE, cosim, driven_system, ns3_busy, run


def busy_system(folder, table, stop, *arguments):
    return driven_system(folder, table, stop, ns3_busy(*arguments))


@pytest.mark.parametrize("transport", [[], ["--tcp"]])
def test_values_cross_the_network_unchanged(tmp_path, transport):
    table = (
        "time,number,integer,boolean,text\n"
        '0,0.1,9223372036854775807,true,"a ""b"", \\ é\t€"\n'
        f"1,-1.7976931348623157e308,-9007199254740993,false,{'long ' * 3000}end\n"
        "2,5e-324,7,true,short\n"
    )
    result = cosim(busy_system(tmp_path, table, 3, *transport))
    numbers = [float(cell) for cell in result.values("model.number")]
    assert numbers == [0.1, -1.7976931348623157e308, 5e-324]
    assert result.values("model.integer") == ["9223372036854775807", "-9007199254740993", "7"]
    assert len(result.values("model.boolean")) == 3
    assert result.values("model.text") == ['a "b", \\ é\t€', "long " * 3000 + "end", "short"]


@pytest.mark.parametrize("transport", [[], ["--tcp"]])
def test_bytes_keep_their_boundaries(tmp_path, transport):
    (tmp_path / "source.py").write_text(BYTES_SOURCE)
    system = busy_system(tmp_path, "time,poll\n0,0\n", 1, *transport)
    with system.open("a") as file:
        file.write("[component.source]\ncommand = ['python3', 'source.py']\n")
        file.write(
            "[[link]]\nfrom = ['source.out', 'model.bytes']\nto = ['model.bytes', 'source.in']"
        )
    assert BYTES_PRINTED in cosim(system).printed


def test_tcp_takes_more_than_its_buffer_holds(tmp_path):
    text = "0123456789" * 40_000
    result = cosim(busy_system(tmp_path, f"time,text\n0,x{text}\n", 3, "--tcp"))
    assert result.values("model.text") == ["x" + text]


def test_a_datagram_takes_the_time_of_its_wire(tmp_path):
    result = cosim(busy_system(tmp_path, "time,number\n0,0\n0.123456789,1.5\n", 1, "--load=1bps"))
    # 38 bytes at 8 Mbit/s, and 1 ms.
    assert result.changes["model.number"] == [0.124494789]


def test_a_stepped_run_is_the_free_run_and_the_model_can_end_it(tmp_path):
    # The polls fall on the times at which the model sends, and between them.
    table = "time,poll\n" + "".join(f"{n * 0.0124},{n}\n" for n in range(400))
    result = cosim(busy_system(tmp_path, table, 60, "--stop=5"))
    free = run(*ns3_busy("--stop=5")).stdout
    assert int(free.split()[1]) > 6000
    assert free in result.printed
    assert result.column("time")[-1] == 5


def test_an_event_can_both_send_and_end_the_run(tmp_path):
    result = cosim(busy_system(tmp_path, "time,quit\n0,false\n2,true\n", 5))
    assert result.column("time") == [0, 1, 2]
    assert result.column("model.packets") == [0, 0, -1]


@pytest.mark.parametrize("transport", [[], ["--tcp"]])
def test_a_port_with_no_route_stops_the_run(tmp_path, transport):
    system = busy_system(tmp_path, "time,number\n0,1.5\n", 1, "--to=10.9.9.9", *transport)
    with pytest.raises(RuntimeError, match=r"(?s)code 1.*component `model`.*`number` has no route"):
        cosim(system)

"""The OMNeT++ adapter's ports, its time, its ways to end and its failures."""

import re
import subprocess

import pytest
from harness import (
    BYTES_PRINTED,
    BYTES_SOURCE,
    FMU_QSS,
    cosim,
    driven_system,
    omnetpp_probe,
    run,
)


def probe(folder, configuration, table, stop, *options):
    results = f"--result-dir={folder}"
    return driven_system(folder, table, stop, omnetpp_probe(configuration, results, *options))


def ticking(folder, stop, *options):
    return probe(folder, "Ticking", "time,wanted\n0,7\n", stop, *options)


def scalar(folder, name):
    [file] = folder.glob("*.sca")
    return float(re.search(rf"^scalar \S+ {name} (\S+)$", file.read_text(), re.MULTILINE)[1])


def test_values_cross_unchanged(tmp_path):
    table = (
        "time,number,integer,boolean,text\n"
        '0,0.1,9223372036854775807,true,"a ""b"", \\ é\t€"\n'
        f"1,-1.7976931348623157e308,-9007199254740993,false,{'long ' * 3000}end\n"
        "2,5e-324,7,true,short\n"
    )
    result = cosim(probe(tmp_path, "Wires", table, 3, "--**.wire.delay=1ms"))
    numbers = [float(cell) for cell in result.values("model.number")]
    assert numbers == [0.1, -1.7976931348623157e308, 5e-324]
    assert result.values("model.integer") == ["9223372036854775807", "-9007199254740993", "7"]
    assert result.changes["model.boolean"] == [0.001, 1.001, 2.001]
    assert result.values("model.text") == ['a "b", \\ é\t€', "long " * 3000 + "end", "short"]


def test_bytes_of_one_nanosecond_keep_their_order(tmp_path):
    (tmp_path / "source.py").write_text(BYTES_SOURCE)
    system = probe(tmp_path, "Wires", "time,integer\n0,0\n", 1)
    with system.open("a") as file:
        file.write("[component.source]\ncommand = ['python3', 'source.py']\n[[link]]\n")
        file.write("from = ['source.out', 'model.bytes']\nto = ['model.bytes', 'source.in']")
    assert BYTES_PRINTED in cosim(system).printed


@pytest.mark.parametrize(
    ("options", "arrival"),
    [
        ([], 0.123456789),
        (["--**.wire.delay=1ps"], 0.123456790),
        (["--**.wire.delay=1000ps"], 0.123456790),
        (["--**.wire.delay=1001ps"], 0.123456791),
        (["--**.wire.delay=1fs", "--simtime-resolution=fs"], 0.123456790),
        (["--**.wire.delay=2ns", "--simtime-resolution=ns"], 0.123456791),
        # 38 bytes at 8 Mbit/s.
        (["--**.wire.datarate=8Mbps", "--**.headerLength=30B"], 0.123494789),
    ],
)
def test_an_output_leaves_at_the_next_whole_nanosecond(tmp_path, options, arrival):
    system = probe(tmp_path, "Wires", "time,number\n0,0\n0.123456789,1.5\n", 1, *options)
    assert cosim(system).changes["model.number"] == [arrival]


@pytest.mark.parametrize("start", [-5, 1000])
def test_time_0_is_the_start_of_the_system(tmp_path, start):
    system = probe(tmp_path, "Ticking", f"time,wanted\n{start},7\n", start + 2.5)
    assert cosim(system, f"--start-time={start}").changes["model.tick"] == [start + 1, start + 2]
    assert scalar(tmp_path, "end") == 2.5


def test_a_year_needs_nanoseconds(tmp_path):
    year, period = 365 * 86400, "--**.period=100d"
    with pytest.raises(RuntimeError, match=r"longer than the 9223372.*simtime-resolution"):
        cosim(ticking(tmp_path, year, period))
    result = cosim(
        ticking(tmp_path, year, period, "--simtime-resolution=ns"), "--output-interval=86400"
    )
    assert result.changes["model.tick"] == [8_640_000, 17_280_000, 25_920_000]


def test_events_that_share_a_nanosecond_all_run_in_it(tmp_path):
    system = ticking(tmp_path, 1, "--**.period=250ps", "--**.endAt=10")
    changes = cosim(system).changes["model.tick"]
    assert changes == [1e-9] * 4 + [2e-9] * 4 + [3e-9] * 2


@pytest.mark.parametrize("threads", [1, 2])
def test_the_models_own_event_comes_before_an_input_of_its_time(tmp_path, threads):
    system = probe(tmp_path, "Ticking", "time,wanted\n0,8\n2,9\n3.999999999,10\n", 4)
    result = cosim(system, f"--threads={threads}")
    # The 7 is emitted in initialize().
    assert result.column("model.level") == [7, 8, 8, 9, 10]


def test_results_are_recorded_up_to_the_stop_time(tmp_path):
    result = cosim(probe(tmp_path, "Ticking", "time,wanted\n0,7\n1.5,12\n", 2.5))
    assert scalar(tmp_path, "end") == 2.5
    assert scalar(tmp_path, "level:timeavg") == pytest.approx((2 * 7 + 0.5 * 12) / 2.5)
    # What finish() emits is not sent.
    assert result.column("model.tick")[-1] == 2


@pytest.mark.parametrize("ending", ["--**.endAt=3", "--sim-time-limit=3s"])
@pytest.mark.parametrize("threads", [1, 2])
def test_the_model_can_send_and_end_the_run_at_one_time(tmp_path, ending, threads):
    result = cosim(ticking(tmp_path, 10, ending), f"--threads={threads}")
    assert result.column("time") == result.column("model.tick") == [0, 1, 2, 3]
    assert scalar(tmp_path, "end") == 3


@pytest.mark.parametrize("threads", [1, 2])
def test_a_stepped_run_is_the_free_run(tmp_path, threads):
    table = "time,poll\n" + "".join(f"{n * 0.0124},{n + 1}\n" for n in range(400))
    system = probe(tmp_path, "Busy", table, 60, "--sim-time-limit=5s")
    result = cosim(system, f"--threads={threads}")
    alone = run(*omnetpp_probe("BusyAlone", "--sim-time-limit=5s")).stdout
    summary = re.search(r"packets (\d+) digest \d+\n", alone)
    assert int(summary[1]) > 60_000
    assert summary[0] in result.printed
    assert len(result.changes["model.answer"]) == 400


def test_started_by_itself_it_prints_its_outputs(tmp_path):
    command = omnetpp_probe("Ticking", "--**.endAt=2", f"--result-dir={tmp_path}")
    assert "1000000000 tick 1\n2000000000 level 7e+00\n2000000000 tick 2\n" in run(*command).stdout


def test_a_value_can_be_put_in_a_field_and_another_field_sent(tmp_path):
    options = ['--**.messageClass="Datagram"', '--*.entry[1].valueField="destination"']
    options += ['--*.exit[1].valueField="destination"', '--*.exit[0].valueField="port"']
    options += ["--*.entry[0].fields={port: 5}"]
    result = cosim(probe(tmp_path, "Wires", "time,integer,number\n0,3,0.5\n", 1, *options))
    assert (result.column("model.integer")[-1], result.column("model.number")[-1]) == (3, 5)


def test_ports_can_be_modules_of_another_library(tmp_path):
    result = cosim(probe(tmp_path, "Doubling", "time,single\n0,1.5\n1,4\n", 1))
    assert result.column("model.doubled") == [3, 8]


def test_a_damaged_packet_is_not_sent(tmp_path):
    result = cosim(probe(tmp_path, "Wires", "time,number\n0,1.5\n", 1, "--**.wire.per=1"))
    assert result.column("model.number") == [0, 0]


def test_an_error_of_the_model_keeps_the_rows_so_far(tmp_path):
    rows = tmp_path / "rows.csv"
    command = [FMU_QSS, "cosim", ticking(tmp_path, 9, "--**.failAt=4"), "--output-file", rows]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert done.returncode == 1
    assert re.search(r"(?s)component `model`.*the ticker is broken", done.stderr)
    assert rows.read_text().splitlines()[-1].startswith("3,")


@pytest.mark.parametrize(
    ("configuration", "option", "message"),
    [
        ("Wires", "--scheduler-class=omnetpp::cSequentialScheduler", "needs scheduler-class"),
        ("Wires", "--simtime-resolution=us", "resolution of ns or finer"),
        ("Wires", "--cpu-time-limit=300s", "must have no cpu-time-limit"),
        ("Wires", "--real-time-limit=300s", "must have no real-time-limit"),
        ("Wires", "--repeat=2", "several runs"),
        ("Wires", "--fmuqss-lookahead=-1s", "must not be negative"),
        ("Wires", "--fmuqss-lookahead=1ms", "breaks its lookahead"),
        ("Wires", '--*.entry[1].port="number"', "Two inputs are named `number`"),
        ("Wires", '--*.exit[0].type="real"', "`real` is none of"),
        ("Wires", '--*.exit[0].type="text"', "`number` has the type text, but gets"),
        ("Wires", '--*.exit[0].valueField="hops"', "no scalar field `hops`"),
        ("Wires", '--*.entry[0].fields={kind: "x"}', "field `kind` cannot be set"),
        ("Wires", '--*.entry[0].messageClass="Nothing"', "Nothing.* not found"),
        ("Wires", "--*.entry[0].headerLength=-9B", "headerLength must not be negative"),
        ("Ticking", '--*.level.signal="levle"', r"declares @signal\[levle\]"),
        ("Ticking", '--*.wanted.parameter="levle"', "Unknown parameter 'levle'"),
        ("Ticking", '--*.wanted.parameter="period"', "period is not @mutable"),
        ("Ticking", "--**.signalAt=1", "SIGTERM"),
        ("Ticking", "--*.ticker.level=nan K", "`level` gets nan, which is not finite"),
    ],
)
def test_a_mistake_is_named(tmp_path, configuration, option, message):
    port = "number" if configuration == "Wires" else "wanted"
    with pytest.raises(RuntimeError, match=rf"(?s)code 1.*component `model`.*{message}"):
        cosim(probe(tmp_path, configuration, f"time,{port}\n0,1.5\n", 1, option))

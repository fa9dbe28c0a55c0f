//! The results, events, stats and plots that `simulate` writes.

use std::f64::consts::LN_2;
use std::fs;

use fmu_qss_fixtures::{Quirk, reference};
use quick_xml::events::Event;

use crate::harness::{Csv, Desk, fixture, tank_level};

#[test]
fn the_case_studies_match_their_references() {
    let cases = [
        ("bouncing_ball", 2, "y", ""),
        ("lotka_volterra", 1, "X", "--output-interval 0.2"),
        ("heat_bar", 3, "T25", ""),
        ("inverter", 3, "iL", "--input-file in.csv"),
        ("barrel_valve", 2, "q", "--input-file in.csv"),
    ];
    for (name, version, column, flags) in cases {
        let desk = Desk::with(fixture(name).fmi(version));
        let ours = desk.simulate(&format!("--tolerance 1e-9 {flags}")).table();
        let right = Csv::new(reference(name).unwrap().trajectory);
        assert_eq!(ours.names, right.names);
        let (times, values) = (ours.numbers("time"), ours.numbers(column));
        for (time, expected) in right.numbers("time").into_iter().zip(right.numbers(column)) {
            let row = times.partition_point(|&t| t <= time) - 1;
            assert_eq!(times[row], time, "{name} has no such row");
            assert!((values[row] - expected).abs() < 1e-4, "{name} at {time}: {}", values[row]);
        }
    }
}

#[test]
fn an_event_has_two_rows_even_on_the_grid() {
    let results =
        Desk::named("stateless").simulate("--stop-time 0.6 --output-interval 0.1").table();
    assert_eq!(results.texts("time").join(" "), "0 0.1 0.2 0.25 0.25 0.3 0.4 0.5 0.5 0.6");
    assert_eq!(results.texts("ticks").join(" "), "0 0 0 0 1 1 1 1 2 2");
}

#[test]
fn the_events_file_has_the_references_times_and_a_row_for_each_cause() {
    let desk = Desk::named("bouncing_ball");
    desk.simulate("--tolerance 1e-10 --events-file e.csv").exits(0);
    let ours = Csv::new(&desk.read("e.csv")).numbers("time");
    let right = Csv::new(reference("bouncing_ball").unwrap().events.unwrap()).numbers("time");
    assert_eq!(ours.len(), right.len());
    assert!(ours.iter().zip(right).all(|(ours, right)| (ours - right).abs() < 1e-5));

    let desk = Desk::named("terminates");
    let results =
        desk.simulate("--events-file e.csv --stats-file s.json").says("ended itself").table();
    assert!((results.last("time") - LN_2).abs() < 1e-4);
    assert_eq!(Csv::new(&desk.read("e.csv")).texts("what"), ["indicator 0 falls", "termination"]);
    assert_eq!(desk.json("s.json")["outcome"], "terminated");
    assert!((desk.simulate("--interface-type cs").table().last("time") - LN_2).abs() < 1e-9);
}

#[test]
fn the_stats_count_the_work() {
    let desk = Desk::named("tank");
    desk.simulate("--solver euler --step-size 0.125 --stats-file s.json")
        .says("80 steps")
        .says("euler (");
    let stats = desk.json("s.json");
    assert_eq!(stats["format_version"], 1);
    assert_eq!(stats["outcome"], "completed");
    assert_eq!(stats["end_time"], 10.0);
    assert_eq!(stats["methods"], serde_json::json!([{"method": "euler", "steps": 80}]));
    assert_eq!(stats["handovers"][0]["time"], 0.0);
    assert_eq!(stats["events"], 0);
    assert!(matches!(stats["evaluations"].as_u64(), Some(80..=82)));
    for key in ["seconds_inside_fmu", "seconds_outside_fmu"] {
        assert!(stats[key].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn every_type_is_written_exactly_and_reads_back_as_input() {
    let desk = Desk::named("feedthrough");
    desk.write(
        "a.csv",
        "time;float64_in;uint64_in;boolean_in;string_in;binary_in\n\
         0;0,30000000000000004;18446744073709551615;TRUE;\"=1, \"\"two\"\"\";00ff\n\
         0,5;-1e-300;0;FALSE;'x;\n",
    );
    let names = ["float64", "uint64", "boolean", "string", "binary"];
    let flags = names
        .map(|name| format!("--output-variable {name}_in --output-variable {name}_out"))
        .join(" ");
    desk.simulate(&format!("--input-file a.csv --output-file b.csv {flags}")).exits(0);
    let results = Csv::new(&desk.read("b.csv"));
    assert_eq!(
        names.map(|name| results.texts(&format!("{name}_out"))[0]),
        ["0.30000000000000004", "18446744073709551615", "1", "'=1, \"two\"", "00ff"]
    );
    assert_eq!(results.last("float64_out"), -1e-300);

    let again = desk.simulate(&format!("--quiet --input-file b.csv {flags}")).exits(0);
    assert_eq!(again.stdout, desk.read("b.csv"));
    again.says("b.csv: skipping columns that the model computes: `float64_out`, `uint64_out`");
}

#[test]
fn a_table_that_overrules_a_start_value_says_so() {
    let desk = Desk::named("feedthrough");
    desk.write("in.csv", "time,float64_in\n0,2\n");
    let flags = "--input-file in.csv --start-value float64_in=5 --start-value uint64_in=1";
    let run = desk.simulate(flags).exits(0);
    assert!(!run.stderr.contains("uint64_in"), "{}", run.stderr);
    assert_eq!(Csv::new(&run.stdout).last("float64_out"), 2.0);
    run.says("the input table sets `float64_in`, and overrules its start value");
}

#[test]
fn an_array_is_one_cell_and_an_odd_name_is_quoted() {
    let results = Desk::named("arrays").simulate("--tolerance 1e-8").table();
    let last: Vec<f64> = results.texts("x")[10].split(' ').map(|x| x.parse().unwrap()).collect();
    assert_eq!(last.len(), 3);
    assert!(last.iter().zip([-1.0, -2.0, -3.0]).all(|(x, rate)| (x - f64::exp(rate)).abs() < 1e-6));

    let name = "2nd gain, \"raw\" <%>";
    let desk = Desk::with(fixture("tank").quirk(Quirk::SchemaBreaks));
    let mut command = desk.command("simulate m.fmu --plot p.svg");
    command.args(["--output-variable", name, "--start-value", &format!("{name}=7")]);
    assert_eq!(desk.ended(command.output().unwrap()).table().last(name), 7.0);
    assert!(texts_in_svg(&desk.read("p.svg")).contains(&name.to_owned()));
}

#[test]
fn what_an_fmu_prints_goes_to_standard_error() {
    let noisy = Desk::with(fixture("tank").quirk(Quirk::PrintsToStdout)).simulate("--quiet");
    assert_eq!(noisy.stderr.lines().count(), 2);
    assert!(noisy.table().error("level", tank_level) < 1e-3);
}

pub(crate) fn texts_in_svg(svg: &str) -> Vec<String> {
    let mut reader = quick_xml::Reader::from_str(svg);
    let mut texts = Vec::new();
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) if tag.name().into_inner() == "text" => {
                let span = reader.read_to_end(tag.name()).unwrap();
                let escaped = svg[span.start as usize..span.end as usize].trim();
                texts.push(quick_xml::escape::unescape(escaped).unwrap().into_owned());
            }
            Event::Eof => return texts,
            _ => {}
        }
    }
}

#[test]
fn plots_are_labelled_and_show_the_curves() {
    let desk = Desk::named("bouncing_ball");
    desk.simulate("--plot p.svg").exits(0);
    let texts = texts_in_svg(&desk.read("p.svg"));
    for label in ["bouncing_ball", "x, y, level [m]", "vx, vy [m/s]", "sw", "time [s]", "event"] {
        assert!(texts.contains(&label.to_owned()), "{label}");
    }

    desk.simulate("--plot p.PNG --output-variable y").exits(0);
    let file = std::io::Cursor::new(fs::read(desk.path("p.PNG")).unwrap());
    let mut reader = png::Decoder::new(file).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let blue = pixels.chunks(3).filter(|pixel| pixel[0] < 50 && pixel[2] > 150).count();
    assert!(blue > width, "{blue}");
}

#[test]
fn dense_events_are_counted_and_the_legend_names_every_curve() {
    let desk = Desk::named("air_conditioners");
    let names: Vec<_> = (1..=101).map(|n| format!("T{n}")).collect();
    let flags = format!("--output-variable {}", names.join(" --output-variable "));
    desk.simulate(&format!("{flags} --stop-time 300 --plot p.svg --output-file r.csv")).exits(0);
    let texts = texts_in_svg(&desk.read("p.svg"));
    let others = ["events", "per 5 s", "1 more not shown; choose with --output-variable"];
    for label in names[..100].iter().map(String::as_str).chain(others) {
        assert!(texts.contains(&label.to_owned()), "{label}");
    }
}

//! MAT files, references and display units. `test_results.py` has other tools read these files.

use std::fs::{self, File};

use cosim_systems::results::{ResultFile, Series};
use fmu_wrap::Port;
use serde_json::Value as Json;

use super::results::texts_in_svg;
use crate::harness::{Desk, fixture, tank_level};

fn series(desk: &Desk, file: &str, name: &str) -> Series {
    let mut file = ResultFile::read(desk.path(file)).unwrap();
    file.series(&Port::continuous(name)).unwrap().expect(name)
}

fn error(series: &Series, exact: impl Fn(f64) -> f64) -> f64 {
    let rows = series.times().iter().zip(series.values());
    rows.map(|(&time, value)| (value - exact(time)).abs()).max_by(f64::total_cmp).unwrap()
}

fn difference(desk: &Desk, column: usize, key: &str) -> f64 {
    desk.json("s.json")["reference"]["columns"][column][key].as_f64().unwrap()
}

/// The tank as the folder `m`, with its level shown in a unit `mark` that is 1000 l + 5000.
fn tank_with_display_unit() -> Desk {
    let desk = Desk::named("tank");
    let archive = zip::ZipArchive::new(File::open(desk.path("m.fmu")).unwrap());
    archive.unwrap().extract(desk.path("m")).unwrap();
    let litre = r#"<BaseUnit m="3" factor="0.001"/>"#;
    let description = (desk.read("m/modelDescription.xml"))
        .replace(litre, &format!("{litre}<DisplayUnit name='mark' factor='1000' offset='5000'/>"))
        .replace(r#"name="Volume""#, r#"name="Volume" displayUnit="mark""#);
    desk.write("m/modelDescription.xml", &description);
    desk
}

#[test]
fn a_mat_file_has_the_elements_of_arrays_and_no_text() {
    // The second has rows that are longer than the buffer.
    for size in [3, 9000] {
        let desk = Desk::with(fixture("arrays").size(size));
        desk.simulate("--solver rk4 --step-size 1e-4 --stop-time 1e-3 --output-interval 5e-4 --output-file r.mat").exits(0);
        for element in [1, size] {
            let x = series(&desk, "r.mat", &format!("x[{element}]"));
            assert_eq!(x.times(), [0.0, 5e-4, 1e-3]);
            assert!(error(&x, |time| (-(element as f64) * time).exp()) < 1e-3);
        }
    }

    let flags =
        "--output-file r.MAT --quiet --output-variable string_out --output-variable uint64_out";
    let desk = Desk::named("feedthrough");
    let run = desk.simulate(&format!("{flags} --start-value uint64_in=9007199254740993")).exits(0);
    let run = run.says("r.MAT: a MAT file holds no text or bytes, so it lacks `string_out`");
    assert_eq!(run.says("such as `uint64_out` are rounded").stderr.lines().count(), 2);
    assert_eq!(ResultFile::read(desk.path("r.MAT")).unwrap().names(), ["time", "uint64_out"]);
}

#[test]
fn a_mat_file_and_a_page_survive_a_crash_and_a_hang() {
    let desk = Desk::named("faulty");
    desk.write("s.toml", "component.a = { fmu = 'm.fmu' }\ncomponent.b = { fmu = 'm.fmu' }");
    for (line, name, outcome) in [
        ("simulate m.fmu --start-value fault=1", "x", "(failed)"),
        ("simulate m.fmu --start-value fault=5 --timeout 2", "x", "(timed out)"),
        ("cosim s.toml --threads 2 --start-value b.fault=2", "a.x", "(failed)"),
    ] {
        desk.run(&format!("{line} --output-interval 1e-4 --output-file r.mat --plot p.html"))
            .exits(1);
        let x = series(&desk, "r.mat", name);
        assert!(x.times().last() == Some(&0.9999) && error(&x, |time| time) < 1e-9, "{line}");
        assert!(desk.read("p.html").contains(outcome));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_mat_file_keeps_the_rows_that_fit_on_the_disk() {
    let desk = Desk::named("tank");
    let plain =
        desk.command("simulate m.fmu --output-interval 1e-6 --tolerance 1e-8 --output-file r.mat");
    // The FMU must still be unpacked within the limit.
    let size =
        zip::ZipArchive::new(File::open(desk.path("m.fmu")).unwrap()).unwrap().decompressed_size();
    let blocks = size.unwrap() as usize / 512 + 1;
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!(r#"ulimit -f {blocks} && exec "$0" "$@""#)]);
    shell.arg(plain.get_program()).args(plain.get_args()).current_dir(desk.path(""));
    desk.ended(shell.output().unwrap()).exits(1).says("r.mat: cannot write");
    let level = series(&desk, "r.mat", "level");
    assert!(level.times().len() * 24 > blocks * 512 - 1000 && error(&level, tank_level) < 1e-6);

    std::os::unix::fs::symlink("/dev/stdout", desk.path("pipe.mat")).unwrap();
    desk.simulate("--output-file pipe.mat")
        .exits(2)
        .says("pipe.mat: cannot write: a MAT file must");
}

#[test]
fn the_differences_from_a_reference_are_reported() {
    let desk = Desk::named("tank");
    for file in ["ref.csv", "ref.mat"] {
        let fine = "--tolerance 1e-9 --output-interval 0.01";
        desk.simulate(&format!("{fine} --start-value inflow=2 --output-file {file}")).exits(0);
        // With twice the inflow, the difference is the level itself.
        let run = desk.simulate(&format!("{fine} --reference-file {file} --stats-file s.json"));
        let report = run.exits(0).says(&format!("differences from {file}:")).stderr;
        let line = report.lines().find(|line| line.starts_with("level")).unwrap();
        assert!(line.split_whitespace().eq(["level", "l", "1.99", "10", "1.6", "40%"]), "{line}");
        let mean = 2.0 - tank_level(10.0) / 5.0;
        assert!((difference(&desk, 0, "max") - tank_level(10.0)).abs() < 1e-6);
        assert!((difference(&desk, 0, "mean") - mean).abs() < 1e-5);
        assert!((difference(&desk, 1, "mean") - mean / 2.0).abs() < 1e-5);
        assert_eq!(desk.simulate(&format!("--reference-file {file} --quiet")).exits(0).stderr, "");
    }
}

#[test]
fn a_reference_may_be_a_measurement_of_a_part_in_a_display_unit() {
    let desk = tank_with_display_unit();
    desk.write("ref.csv", "Time [ms];level [mark];note\n0;5000;empty\n2000;6000,5;filling\n");
    let run = desk.run("simulate m --tolerance 1e-9 --reference-file ref.csv --stats-file s.json");
    let run = run.exits(0).says("warning: ref.csv: no reference for `outflow`");
    run.says("warning: ref.csv: compared only from time 0 to 2, of the run's 0 to 10");
    assert!((difference(&desk, 0, "max") - (tank_level(2.0) - 1.0005)).abs() < 1e-6);
    assert_eq!(desk.json("s.json")["reference"]["missing"], Json::from(["outflow"]));
}

#[test]
fn an_array_in_one_cell_is_a_reference_for_its_elements() {
    let desk = Desk::named("arrays");
    desk.write("ref.csv", "time,x,sum\n0,1 1 1,NaN\n1,\"[0, 0, 1]\",inf\n");
    desk.simulate("--tolerance 1e-9 --reference-file ref.csv --stats-file s.json")
        .exits(0)
        .says("inf%");
    for (element, expected) in
        [(-1.0f64).exp(), (-2.0f64).exp(), 1.0 - (-3.0f64).exp()].iter().enumerate()
    {
        assert!((difference(&desk, element, "max") - expected).abs() < 1e-6);
    }
}

#[test]
fn a_bad_reference_is_refused_before_any_file_is_replaced() {
    let desk = Desk::named("tank");
    desk.write("old.csv", "time,level\n0,0\n");
    for (file, text, cause) in [
        (
            "a.csv",
            "time,height\n0,1\n",
            "the run has `level`, `outflow`, and the reference `height`",
        ),
        ("a.csv", "time,level\n0,1\n1,high\n", "line 3: column `level`: `high` is not a number"),
        ("a.csv", "time,level\n0,1\n1,\n", "line 3: column `level`: the cell is empty"),
        ("a.csv", "time,level\n0,1\n1,1 2\n", "the cell has 2 numbers, and the first 1"),
        ("a.csv", "time,level\n0,1 2\n", "`level` is an array there"),
        ("a.csv", "time,level [gal]\n0,1\n", "`level` is in `gal` there, and in `l` in the model"),
        ("a.csv", "time,level\n1,1\n0,1\n", "time runs backwards"),
        ("a.mat", "time,level\n0,1\n1,1\n2,1\n", "not a MAT file of version 4"),
    ] {
        desk.write(file, text);
        let run = desk.simulate(&format!("--output-file old.csv --reference-file {file}"));
        run.exits(2).says(&format!("{file}: ")).says(cause);
    }
    desk.simulate("--reference-file none.mat").exits(2).says("none.mat: cannot read");
    desk.simulate("--output-file old.csv --reference-file old.csv").exits(2).says("it is an input");
    assert_eq!(desk.read("old.csv"), "time,level\n0,0\n");

    desk.write("a.csv", "time,level\n20,1\n30,1\n");
    let run = desk.simulate("--reference-file a.csv").exits(2);
    run.says("no time in common: the run covers 0 to 10, and the reference 20 to 30");
    desk.run("compare m.fmu --plot p.html").exits(2).says("must end in .svg or .png");
}

#[test]
fn a_picture_shows_the_run_and_its_reference_in_the_display_unit() {
    let desk = tank_with_display_unit();
    desk.write("s.toml", "component.a = { fmu = 'm' }");
    // Only the part within the run is drawn: from 5000 to 9000 marks.
    desk.write("ref.csv", "time,level,a.level\n-10,-4,-4\n100,40,40\n");
    for (command, name) in [("simulate m", "level"), ("cosim s.toml", "a.level")] {
        let flags = format!("{command} --output-variable {name} --plot p.svg");
        let ticks = || {
            let texts = texts_in_svg(&desk.read("p.svg"));
            assert!(texts.contains(&format!("{name} [mark]")), "{texts:?}");
            let numbers = texts.iter().filter_map(|text| text.parse::<u32>().ok());
            let ticks: Vec<_> = numbers.filter(|&number| number > 10).collect();
            [ticks[0], ticks[ticks.len() - 1]]
        };
        assert!(desk.run(&flags).table().error(name, tank_level) < 1e-3);
        assert_eq!(ticks(), [5000, 7000]);
        desk.run(&format!("{flags} --reference-file ref.csv")).exits(0);
        assert_eq!(ticks(), [5000, 9000]);
        assert!(desk.read("p.svg").contains("reference, wide and pale: ref.csv"));
    }
}

#[test]
fn a_run_repeats_byte_for_byte() {
    let desk = Desk::named("bouncing_ball");
    desk.simulate("--output-file ref.csv").exits(0);
    let files = || {
        desk.simulate("--reference-file ref.csv --output-file r.mat --plot p.html").exits(0);
        ["r.mat", "p.html"].map(|file| fs::read(desk.path(file)).unwrap())
    };
    assert!(files() == files());
}

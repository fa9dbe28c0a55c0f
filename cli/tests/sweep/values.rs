//! Lists, ranges and tables of values, and their refusals.

use std::fs;

use crate::harness::Desk;
use crate::{level, summary, sweep};

fn varied(desk: &Desk, flag: &str) -> Vec<String> {
    let _ = fs::remove_dir_all(desk.path("out"));
    let mut command = desk.command("sweep m.fmu --output-dir out --stop-time 0.1 --vary");
    desk.ended(command.arg(flag).output().unwrap()).exits(0);
    let name = flag.split_once('=').unwrap().0;
    summary(desk).texts(name).into_iter().map(String::from).collect()
}

#[test]
fn a_range_has_exact_decimals_and_reaches_its_stop() {
    let desk = Desk::named("tank");
    let tenths = ["-0.3", "-0.2", "-0.1", "0", "0.1", "0.2", "0.3"];
    assert_eq!(varied(&desk, "k=-0.3:0.1:0.3"), tenths);
    assert_eq!(varied(&desk, "k=7, 3:-1:1.5 ,1e2:1e2:2e2"), ["7", "3", "2", "100", "200"]);
    assert_eq!(varied(&Desk::named("heat_cell"), "T=0:10:15 degC"), ["0", "10"]);
}

#[test]
fn arrays_keep_their_commas() {
    let desk = Desk::with(crate::harness::fixture("arrays").size(2));
    assert_eq!(varied(&desk, "k=[1, 2],3 4"), ["1 2", "3 4"]);
    let sums = summary(&desk).numbers("final sum");
    assert!((sums[1] - (-0.3f64).exp() - (-0.4f64).exp()).abs() < 1e-4);
}

#[test]
fn one_element_of_an_array() {
    let desk = Desk::with(crate::harness::fixture("arrays").size(2));
    assert_eq!(varied(&desk, "k[2]=5:5:10"), ["5", "10"]);
    let sums = summary(&desk).numbers("final sum");
    assert!((sums[1] - (-0.1f64).exp() - (-1.0f64).exp()).abs() < 1e-4);
    desk.run("sweep m.fmu --output-dir other --vary k[3]=1").exits(2).says("k[3]");
}

#[test]
fn text_stays_text() {
    let desk = Desk::named("feedthrough");
    assert_eq!(varied(&desk, "string_in==1+1,a:b:c,\"q\""), ["'=1+1", "a:b:c", "\"q\""]);
    assert_eq!(summary(&desk).texts("final string_out"), ["'=1+1", "a:b:c", "\"q\""]);

    fs::remove_dir_all(desk.path("out")).unwrap();
    desk.write(
        "t.csv",
        "string_in,gain,boolean_in\n\"1,5\",1.234,TRUE\n'@a,2,0\n\"a\nb\",3,1\n,4,1",
    );
    sweep(&desk, "--table t.csv").exits(0);
    assert_eq!(summary(&desk).texts("final string_out"), ["1,5", "'@a", "a\nb", ""]);
    assert_eq!(summary(&desk).numbers("gain"), [1.234, 2.0, 3.0, 4.0]);
    assert_eq!(desk.json("out/runs/000002.json")["values"]["string_in"], "@a");
}

#[test]
fn a_table_is_read_as_people_save_it() {
    let desk = Desk::named("tank");
    let utf16 =
        "\u{feff}k\tinflow\r\n0.5\t2\r\n1.5\t3\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    fs::write(desk.path("t.csv"), utf16.collect::<Vec<_>>()).unwrap();
    sweep(&desk, "--table t.csv --tolerance 1e-9").exits(0);
    let levels = summary(&desk).numbers("final level");
    assert!(
        (levels[0] - level(0.5, 2.0, 10.0)).abs() + (levels[1] - level(1.5, 3.0, 10.0)).abs()
            < 1e-6
    );
    for text in [
        "k;inflow\n0,5;2\n1,5;3\n;\n",
        "Values of k\n\n# a comment\nk , \"inflow\",\n0.5, 2,\n\n1.50, 3,\n",
        ",k,inflow\n0,0.5,2\n1,1.5,3",
        "sep=|\rk|inflow [l/s]\r0.5|2\r1.5|3",
        "k inflow\n0.5  2\n1.5  3",
    ] {
        desk.write("t.csv", text);
        // Only the same values could take up the folder.
        sweep(&desk, "--table t.csv --tolerance 1e-9").exits(0).says("2 of them from before");
    }
}

#[test]
fn each_row_of_a_table_meets_each_point_of_a_grid() {
    let desk = Desk::named("tank");
    desk.write("t.csv", "k\n0,5\n1,5\n");
    sweep(&desk, "--vary inflow=1,2 --table t.csv").exits(0);
    assert_eq!(summary(&desk).numbers("k"), [0.5, 0.5, 1.5, 1.5]);
    assert_eq!(summary(&desk).numbers("inflow"), [1.0, 2.0, 1.0, 2.0]);
}

#[test]
fn mistakes_are_refused_before_a_folder_is_made() {
    let desk = Desk::named("tank");
    for (flags, words) in [
        ("", "--vary"),
        ("--vary k", "expected NAME=V1,V2"),
        ("--vary inflo=1", "inflow"),
        ("--vary k=1,,2", "a value is missing"),
        ("--vary k=1,two", "`two` is not a value for `k`"),
        ("--vary k=1:x:2", "expected a finite number"),
        ("--vary k=1:2", "START:STEP:STOP"),
        ("--vary k=0:10:1", "longer than the range"),
        ("--vary k=2:1:0", "leads away"),
        ("--vary k=0:0:1", "too small"),
        ("--vary k=1e-300:1:1e10", "too small"),
        ("--vary k=0:1:1e15 --vary inflow=0:1:1e15", "over the limit"),
        ("--vary k=1 --vary k=2", "varied twice"),
        ("--vary k=1 --workers 0", "--workers"),
        ("--table absent.csv", "absent.csv"),
    ] {
        sweep(&desk, flags).exits(2).says(words);
    }
    for (text, words) in [
        ("", "line 1: expected a header"),
        ("k\n", "line 1: no row follows"),
        ("1,2\n3,4\n", "line 1: column `1`"),
        ("k,inflo\n1,2", "line 1: column `inflo`"),
        ("k,inflow\n1,2\n3,", "line 3: `inflow` has no value"),
        ("k,inflow\n1,2\n3,4,5", "line 3: the header has 2 cells"),
        ("k,inflow\n1,x", "line 2: `x` is not a value"),
        ("k\n1\n#DIV/0!\n2", "line 3: `#DIV/0!` is not a value"),
        ("k\n1,234", "line 2: `1,234` is ambiguous"),
    ] {
        desk.write("t.csv", text);
        sweep(&desk, "--table t.csv").exits(2).says(&format!("t.csv: {words}"));
    }
    assert!(!desk.path("out").exists());
}

#[test]
fn what_only_a_run_refuses_leaves_the_folder_free() {
    let desk = Desk::named("tank");
    sweep(&desk, "--vary k=1:1:50 --output-variable levl").exits(2).says("levl");
    sweep(&desk, "--vary outflow=1,2").exits(2).says("outflow");
    sweep(&desk, "--vary k=1,2 --output-variable level").exits(0);
    assert_eq!(crate::contents(&desk, "out").len(), 6);
}

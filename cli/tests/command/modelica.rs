//! When Modelica source is exported again. A script that hands over a fixture stands for `omc`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use crate::harness::{Desk, Run, tank_level};

const OMC: &str = r#"#!/bin/sh
[ "$1" = --version ] && exec cat "$0.version"
echo export >> "$0.log"
. "$0.meanwhile"
cp "$0.fmu" Model.fmu
"#;

fn write(desk: &Desk, file: &str, text: &str) {
    fs::create_dir_all(desk.path(file).parent().unwrap()).unwrap();
    desk.write(file, text);
}

fn desk() -> Desk {
    let desk = Desk::named("tank");
    for (file, text) in [("omc", OMC), ("omc.version", "1"), ("omc.meanwhile", "")] {
        write(&desk, &format!("bin/{file}"), text);
    }
    fs::set_permissions(desk.path("bin/omc"), fs::Permissions::from_mode(0o700)).unwrap();
    fs::rename(desk.path("m.fmu"), desk.path("bin/omc.fmu")).unwrap();
    write(&desk, "M.mo", r##"model M Beside.A a("modelica://M/data.txt", "#include \"f.c\"");"##);
    desk
}

fn run(desk: &Desk, line: &str) -> Run {
    let mut command = desk.command(line);
    command.env("PATH", format!("{}:/usr/bin:/bin", desk.path("bin").display()));
    desk.ended(command.env("HOME", desk.path("home")).output().unwrap())
}

#[test]
fn a_change_in_anything_that_the_export_reads_exports_again() {
    let desk = desk();
    let inputs = [
        ("Beside.mo", "Installed.B"),
        ("home/.openmodelica/libraries/Installed 1.0/package.mo", "InFolder.C"),
        ("folder/InFolder.mo", ""),
        ("named/Named/package.mo", ""),
        ("named/Named/Resources/table.txt", ""),
        ("Resources/Include/g.c", ""),
        ("data.txt", ""),
        ("f.c", ""),
        ("f.h", ""),
        ("bin/omc.version", ""),
    ];
    inputs.iter().for_each(|(file, text)| write(&desk, file, text));
    let exports = |flags: &str| {
        let line = format!("simulate M.mo --library folder --library named/Named {flags}");
        assert!(run(&desk, &line).table().error("level", tank_level) < 1e-3);
        desk.read("bin/omc.log").lines().count()
    };
    assert_eq!(exports(""), 1);
    for file in ["result.csv", "Unused.mo", "folder/Unused.mo"] {
        write(&desk, file, "");
    }
    assert_eq!(exports("--stop-time 1"), 1);
    assert_eq!(exports("--model M.Inner"), 2);
    for (count, (file, text)) in (3..).zip(inputs) {
        write(&desk, file, &format!("{text} changed"));
        assert_eq!(exports(""), count, "{file}");
    }
}

#[test]
fn an_export_is_not_kept_if_its_source_changed_meanwhile() {
    let desk = desk();
    let before = desk.read("M.mo");
    desk.write("bin/omc.meanwhile", &format!("echo >> '{}'", desk.path("M.mo").display()));
    run(&desk, "simulate M.mo").exits(2).says("M.mo: its files changed");
    desk.write("M.mo", &before);
    desk.write("bin/omc.meanwhile", "echo 'Error: no luck'; exit 1");
    run(&desk, "simulate M.mo").exits(2).says("OpenModelica cannot export it").says("no luck");
}

#[test]
fn what_stops_an_export_is_explained() {
    let desk = desk();
    write(&desk, "a\"b/M.mo", "");
    for (line, cause) in [
        ("simulate a\"b/M.mo", "with no double quote"),
        ("simulate N.mo", "N.mo: cannot read it"),
        ("simulate M.mo --library Absent", "cannot read the library Absent"),
        ("simulate M.mo --library bin", "no folder of libraries"),
        ("simulate M.mo --model M);exit(0", "is not the name of a Modelica class"),
        ("simulate bin/omc.fmu --model M", "only for Modelica source"),
        ("info M.mo", "Modelica source is run by `fmu-qss simulate`"),
    ] {
        run(&desk, line).exits(2).says(cause);
    }
    let mut command = desk.command("simulate M.mo");
    command.env("PATH", desk.path("nowhere")).env_remove("OPENMODELICAHOME");
    desk.ended(command.output().unwrap()).exits(2).says("M.mo: Modelica source needs OpenModelica");
}

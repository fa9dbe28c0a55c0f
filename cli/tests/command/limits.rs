//! Files that ask for too much are refused, by a process that has little memory to spend.

use std::fs::{self, File};
use std::io::{Cursor, Seek, SeekFrom, Write};
use std::process::Command;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::harness::{Desk, Run, fixture};

const DESCRIPTION: &str = "modelDescription.xml";

/// On Linux, runs with 256 MiB of address space and 20 s of processor time.
fn capped(desk: &Desk, line: &str) -> Run {
    if !cfg!(target_os = "linux") {
        return desk.run(line);
    }
    let plain = desk.command(line);
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -v 262144 && ulimit -t 20 && exec "$0" "$@""#]);
    shell.arg(plain.get_program()).args(plain.get_args()).current_dir(desk.path(""));
    shell.envs(plain.get_envs().filter_map(|(key, value)| Some((key, value?))));
    desk.ended(shell.output().unwrap())
}

#[track_caller]
fn refuses(desk: &Desk, line: &str, cause: &str) {
    let file = line.rsplit(' ').next().unwrap();
    capped(desk, line).exits(2).says(file).says(cause);
}

/// A working FMU with further entries, as `m.fmu` and as `s.ssp`.
fn with_entries(entries: &[(&str, &[u8])]) -> Desk {
    let desk = Desk::named("tank");
    let original = Cursor::new(fs::read(desk.path("m.fmu")).unwrap());
    let mut original = ZipArchive::new(original).unwrap();
    let mut zip = ZipWriter::new(File::create(desk.path("m.fmu")).unwrap());
    for index in 0..original.len() {
        let file = original.by_index_raw(index).unwrap();
        if entries.iter().all(|(name, _)| name.as_bytes() != file.name_raw()) {
            zip.raw_copy_file(file).unwrap();
        }
    }
    for (name, bytes) in entries {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap();
    fs::hard_link(desk.path("m.fmu"), desk.path("s.ssp")).unwrap();
    desk
}

fn write_at(mut file: &File, bytes: &[u8], place: u64) {
    file.seek(SeekFrom::Start(place)).and_then(|_| file.write_all(bytes)).unwrap();
}

/// Overwrites the size that the archive's directory states for an entry.
fn state_size(desk: &Desk, name: &str, size: u32) {
    let file = File::options().read(true).write(true).open(desk.path("m.fmu")).unwrap();
    let header = ZipArchive::new(&file).unwrap().by_name(name).unwrap().central_header_start();
    write_at(&file, &size.to_le_bytes(), header + 24);
}

fn with_variables(variables: &str) -> Desk {
    let xml = format!(
        r#"<fmiModelDescription fmiVersion="3.0"><ModelExchange modelIdentifier="tank"/>
        <ModelVariables>{variables}</ModelVariables></fmiModelDescription>"#
    );
    with_entries(&[(DESCRIPTION, xml.as_bytes())])
}

#[test]
fn an_ordinary_fmu_runs_under_the_cap() {
    capped(&with_entries(&[("resources/r", b"r")]), "simulate m.fmu").exits(0);
}

#[test]
fn resources_are_found_under_spaces_and_accents() {
    for version in [2, 3] {
        let table =
            Desk::with(fixture("resource").fmi(version)).simulate("--tolerance 1e-8").table();
        assert!(table.error("x", |time| (-2.5 * time).exp()) < 1e-6);
    }
}

#[test]
fn stated_sizes_are_checked_before_anything_is_unpacked() {
    let names = ["resources/a", "resources/b", "resources/c"];
    let desk = with_entries(&names.map(|name| (name, &b"x"[..])));
    names.iter().for_each(|name| state_size(&desk, name, 3 << 30));
    refuses(&desk, "simulate m.fmu", "over the limit of 8589934592");
    refuses(&desk, "cosim s.ssp", "over the limit of 8589934592");
    state_size(&desk, DESCRIPTION, 2 << 30);
    refuses(&desk, "info m.fmu", "over the limit of 1073741824 bytes");
}

#[test]
fn an_entry_may_not_outgrow_its_stated_size() {
    let desk = with_entries(&[("resources/a", &[0; 100_000])]);
    state_size(&desk, "resources/a", 10);
    refuses(&desk, "simulate m.fmu", "cannot unpack `resources/a`");
    refuses(&desk, "cosim s.ssp", "cannot unpack `resources/a`");
    state_size(&desk, DESCRIPTION, 10);
    refuses(&desk, "info m.fmu", "cannot read modelDescription.xml");
}

/// The records that end an archive of so many entries, and where they stand.
fn end_records(count: u64) -> (Vec<u8>, u64) {
    let (start, size) = (30 * count, 46 * count);
    let numbers =
        |numbers: &[u64]| numbers.iter().flat_map(|n| n.to_le_bytes()).collect::<Vec<_>>();
    let records = [
        &b"PK\x06\x06"[..],
        &numbers(&[44]),
        &[45, 0, 45, 0],
        &numbers(&[0, count, count, size, start]),
        b"PK\x06\x07\0\0\0\0",
        &numbers(&[start + size]),
        b"\x01\0\0\0PK\x05\x06\0\0\0\0",
        &[0xff; 12],
        &[0, 0],
    ];
    (records.concat(), start + size)
}

#[test]
fn too_many_entries_are_refused_unread() {
    let desk = Desk::empty();
    for comment in [0, u16::MAX] {
        let (mut records, place) = end_records(20_000_000);
        records.splice(records.len() - 2.., comment.to_le_bytes());
        records.extend(vec![b' '; comment.into()]);
        // All before the records is a hole, which takes no room.
        write_at(&File::create(desk.path("m.fmu")).unwrap(), &records, place);
        refuses(&desk, "info m.fmu", "over the limit of 1000000 entries");
    }
}

#[test]
fn nesting_is_limited_in_every_format() {
    let desk = with_entries(&[(&format!("resources/{}r", "a/".repeat(1500)), b"")]);
    refuses(&desk, "simulate m.fmu", "nests over 100 deep");
    refuses(&with_variables(&"<a>".repeat(100_000)), "info m.fmu", "nest over 1000 deep");

    let systems = "<System name='s'><Elements>".repeat(100_000);
    desk.write("s.ssd", &format!("<SystemStructureDescription>{systems}"));
    refuses(&desk, "cosim s.ssd", "nest over 200 deep");
    for deep in ["[".repeat(100_000), format!("{{ {}a = 1 }}", "a.".repeat(100_000))] {
        desk.write("s.toml", &format!("quantum = {deep}"));
        refuses(&desk, "cosim s.toml", "not valid TOML");
    }
}

#[test]
fn arrays_are_limited_alone_and_together() {
    let array = |reference: u32, size: u64| {
        format!(
            r#"<Float64 name="y{reference}" valueReference="{reference}" causality="output">
            <Dimension start="{size}"/><Dimension start="{size}"/></Float64>"#
        )
    };
    for (variables, cause) in [
        (array(1, 1 << 40), "`y1` is over the limit"),
        (array(1, 9000) + &array(2, 9000), "the sum of all variables is over the limit"),
    ] {
        let desk = with_variables(&variables);
        capped(&desk, "info m.fmu").exits(0);
        refuses(&desk, "simulate m.fmu", cause);
        refuses(&desk, "compare m.fmu", cause);
        desk.write("s.toml", "stop_time = 1\ncomponent.m.fmu = 'm.fmu'");
        capped(&desk, "cosim s.toml").exits(2).says(cause);
    }
}

#[test]
fn ranges_cannot_multiply_without_bound() {
    let desk = Desk::named("tank");
    for system in [
        "quantum.'a{1..9999}'.'b{1..9999}' = 1".to_owned(),
        format!("[component.'{}{{1..999999}}']\nfmu = 'm.fmu'", "a".repeat(10_000)),
        format!("component.m.fmu = 'm.fmu'\noutput_variable = [{}]", "'{1..99999}',".repeat(999)),
    ] {
        desk.write("s.toml", &system);
        refuses(&desk, "cosim s.toml", "stands for more than");
    }
}

#[test]
fn a_system_is_limited_as_a_whole() {
    let desk = Desk::named("tank");
    let part = |name: &str| format!("[component.'{name}']\nfmu = 'm.fmu'\n");
    let link = "[[link]]\nfrom = 'a.level'\nto = 'a.u{1..1000000}'\n";
    for (system, cause) in [
        (
            part("a{1..600000}") + &part("b{1..600000}"),
            "3: the system stands for more than 1000000 comp",
        ),
        (part("a") + &link.repeat(11), "more than 10000000 links"),
        (part("a{1..99999}") + "start_value.'k{1..99999}' = 1", "more than 1073741824 bytes"),
        (format!("{}{link}initial = [{}]", part("a"), "0,".repeat(999)), "1073741824 bytes"),
    ] {
        desk.write("s.toml", &system);
        refuses(&desk, "cosim s.toml", cause);
    }
}

fn ssd(system: &str) -> String {
    format!("<SystemStructureDescription><System>{system}</System></SystemStructureDescription>")
}

#[test]
fn an_ssp_system_is_limited_as_a_whole() {
    let binding = |count: usize, value: &str| {
        let values = format!("<Parameter name='k'><String value='{value}'/></Parameter>");
        let (values, entries) =
            (values.repeat(count), "<MappingEntry source='k' target='k'/>".repeat(4000));
        format!(
            "<ParameterBindings><ParameterBinding>
            <ParameterValues><ParameterSet><Parameters>{values}</Parameters></ParameterSet></ParameterValues>
            <ParameterMapping><ParameterMapping>{entries}</ParameterMapping></ParameterMapping>
            </ParameterBinding></ParameterBindings>"
        )
    };
    let parts = "<Component name='m' source='m.fmu'/>".repeat(1_000_001);
    let desk = Desk::named("tank");
    for (system, cause) in [
        (binding(4000, "1"), "binds more than 10000000 values"),
        (binding(1, &"a".repeat(300_000)), "or 1073741824 bytes of them"),
        (format!("<Elements>{parts}</Elements>"), "more than 1000000 of <Component>"),
    ] {
        desk.write("s.ssd", &ssd(&system));
        refuses(&desk, "cosim s.ssd", cause);
    }
}

#[test]
fn the_fmus_of_a_package_are_limited_together() {
    let names = ["resources/a", "resources/b"];
    let stating = |large: &[&str], size: u32| {
        let desk = with_entries(&names.map(|name| (name, &b"x"[..])));
        large.iter().for_each(|name| state_size(&desk, name, size));
        fs::read(desk.path("m.fmu")).unwrap()
    };
    for (fmu, cause) in [
        (stating(&names, 7 << 29), "34359738368 unpacked bytes"),
        (stating(&[DESCRIPTION], 1 << 30), "4294967296 bytes of descriptions"),
        (end_records(900_000).0, "4000000 entries"),
    ] {
        let files = ["a", "b", "c", "d", "e"];
        let parts =
            files.map(|name| format!("<Component name='{name}' source='{name}'/>")).concat();
        let system = ssd(&format!("<Elements>{parts}</Elements>"));
        let mut entries = files.map(|name| (name, &fmu[..])).to_vec();
        entries.push(("SystemStructure.ssd", system.as_bytes()));
        refuses(&with_entries(&entries), "cosim s.ssp", cause);
    }
}

#[test]
fn text_files_are_limited_before_they_are_read() {
    let desk = Desk::named("tank");
    for file in ["in.csv", "s.toml", "s.ssd"] {
        File::create(desk.path(file)).unwrap().set_len(5 << 30).unwrap();
    }
    refuses(&desk, "simulate m.fmu --input-file in.csv", "over the limit of 4294967296 bytes");
    refuses(&desk, "cosim s.toml", "over the limit of 268435456 bytes");
    refuses(&desk, "cosim s.ssd", "over the limit of 268435456 bytes");
    for start in ["time,inflow", "time,inflow\n0,1\n1"] {
        desk.write("in.csv", &format!("{start}{}", ",".repeat(20_000_000)));
        refuses(&desk, "simulate m.fmu --input-file in.csv", "over the limit of 2000000 columns");
    }
}

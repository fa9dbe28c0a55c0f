//! FMUs that are built from their sources.

use std::fs;
use std::io::Write;

use crate::harness::{Desk, Run, binaries};

const SINE: &str = "#include <math.h>\ndouble step(double t) { return sin(t); }\n";
const SCALED: &str = "double step(double t) { return GAIN * t; }\n";

fn write(desk: &Desk, file: &str, text: &str) {
    let path = desk.path("m").join(file);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// With the folder `m` as an unpacked FMU.
fn desk_with(description: &str, step: &str) -> Desk {
    let desk = Desk::empty();
    write(&desk, "modelDescription.xml", description);
    write(&desk, "sources/fmu.c", include_str!("sources.c"));
    write(&desk, "sources/step.c", step);
    desk
}

fn fmi2(files: &[&str], step: &str) -> Desk {
    let files: String = files.iter().map(|name| format!("<File name='{name}'/>")).collect();
    let description = format!(
        "<fmiModelDescription fmiVersion='2.0' modelName='m' guid='1'>
         <CoSimulation modelIdentifier='m'><SourceFiles>{files}</SourceFiles></CoSimulation>
         <ModelVariables><ScalarVariable name='y' valueReference='1' causality='output'><Real/>
         </ScalarVariable></ModelVariables></fmiModelDescription>"
    );
    desk_with(&description, step)
}

/// `rest` follows the set of `fmu.c` in the one configuration that fits.
fn fmi3(rest: &str, step: &str) -> Desk {
    let description = "<fmiModelDescription fmiVersion='3.0' modelName='m' instantiationToken='1'>
        <CoSimulation modelIdentifier='m'/><ModelVariables>
        <Float64 name='y' valueReference='1' causality='output'/></ModelVariables>
        </fmiModelDescription>";
    let desk = desk_with(description, step);
    let other = "<SourceFileSet><SourceFile name='other.c'/></SourceFileSet></BuildConfiguration>";
    let build = format!(
        "<fmiBuildDescription fmiVersion='3.0'>
         <BuildConfiguration modelIdentifier='m' platform='z80-cpm'>{other}
         <BuildConfiguration modelIdentifier='n'>{other}
         <BuildConfiguration modelIdentifier='m'>
         <SourceFileSet language='C99'><SourceFile name='fmu.c'/></SourceFileSet>{rest}
         </BuildConfiguration></fmiBuildDescription>"
    );
    write(&desk, "sources/buildDescription.xml", &build);
    desk
}

fn set(options: &str, content: &str) -> String {
    let file = "<SourceFile name='step.c'/>";
    format!("<SourceFileSet compilerOptions='{options}'>{file}{content}</SourceFileSet>")
}

fn run_with(desk: &Desk, variable: &str, value: impl AsRef<std::ffi::OsStr>) -> Run {
    desk.ended(desk.command("simulate m").env(variable, value).output().unwrap())
}

#[track_caller]
fn gives(run: Run, exact: impl Fn(f64) -> f64) {
    let table = run.table();
    assert_eq!(table.last("time"), 1.0);
    assert!(table.error("y", exact) < 1e-12);
}

#[test]
fn an_archive_with_sources_and_a_foreign_library_is_built() {
    let desk = fmi2(&["fmu.c", ".\\step.c", "step.c"], SINE);
    write(&desk, "binaries/vax/m.so", "");
    let mut zip = zip::ZipWriter::new(fs::File::create(desk.path("m.fmu")).unwrap());
    for file in ["modelDescription.xml", "sources/fmu.c", "sources/step.c", "binaries/vax/m.so"] {
        zip.start_file(file, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(desk.read(&format!("m/{file}")).as_bytes()).unwrap();
    }
    zip.finish().unwrap();
    gives(desk.simulate(""), f64::sin);
}

#[test]
fn a_build_description_gives_definitions_folders_and_libraries() {
    let content = "<PreprocessorDefinition name='A' value='(1 + 2)'/>
        <PreprocessorDefinition name='DEBUG' optional='true'/><IncludeDirectory name='-my headers'/>";
    let rest = set("-O3 -Wall -DB=5", content) + "<Library name='m' external='true'/>";
    let desk = fmi3(&rest, &format!("#include <gain.h>\n{SCALED}"));
    write(&desk, "sources/-my headers/gain.h", "#ifndef DEBUG\n#define GAIN A * B\n#endif\n");
    gives(desk.run("simulate m"), |t| 15.0 * t);
    assert!(!desk.path("m/binaries").exists());
}

#[test]
fn a_listed_file_that_another_includes_is_compiled_once() {
    let desk = fmi2(&["all.c", "step.c", "fmu.c"], SCALED);
    let all = "#define GAIN 4\n#include \"step.c\"\n#if 0\n#include \"fmu.c\"\n#endif\n";
    write(&desk, "sources/all.c", all);
    gives(desk.run("simulate m"), |t| 4.0 * t);
}

#[test]
fn functions_that_keep_their_prefix_are_found() {
    let desk = fmi2(&["all.c", "step.c"], SINE);
    write(&desk, "sources/all.c", "#undef FMI2_OVERRIDE_FUNCTION_PREFIX\n#include \"fmu.c\"\n");
    gives(desk.run("simulate m"), f64::sin);
}

#[test]
fn instances_of_one_cached_library_share_no_globals() {
    let desk = fmi2(&["fmu.c", "step.c"], SINE);
    fs::create_dir_all(desk.path("n/sources")).unwrap();
    for file in ["modelDescription.xml", "sources/fmu.c", "sources/step.c"] {
        desk.write(&format!("n/{file}"), &desk.read(&format!("m/{file}")));
    }
    desk.write("s.toml", "stop_time = 1\n[component]\na.fmu = 'm'\nb.fmu = 'm'\nc.fmu = 'n'");
    let table = desk.run("cosim s.toml").table();
    for name in ["a.y", "b.y", "c.y"] {
        assert!((table.last(name) - 1f64.sin()).abs() < 1e-12, "{name}");
    }
}

#[test]
#[cfg(unix)]
fn runs_at_once_build_once_and_any_change_builds_again() {
    use std::os::unix::fs::PermissionsExt;
    use std::process::Stdio;

    let desk = fmi2(&["fmu.c", "step.c"], &format!("#include \"gain.h\"\n{SCALED}"));
    write(&desk, "sources/gain.h", "#define GAIN 2\n");
    let compiler = desk.path("my cc");
    let script = "#!/bin/sh\necho \"$@\" >> \"$0.log\"\ncat \"$0.version\"\nexec cc \"$@\"\n";
    desk.write("my cc", script);
    desk.write("my cc.version", "1");
    fs::set_permissions(&compiler, fs::Permissions::from_mode(0o700)).unwrap();
    let builds = || desk.read("my cc.log").matches("-shared").count();
    let start = || {
        let mut command = desk.command("simulate m");
        command.env("CC", &compiler).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let outputs = [start(), start(), start()].map(|run| run.wait_with_output().unwrap());
    outputs.into_iter().for_each(|output| gives(desk.ended(output), |t| 2.0 * t));
    assert_eq!(builds(), 1);

    write(&desk, "sources/gain.h", "#define GAIN 3\n");
    gives(run_with(&desk, "CC", &compiler), |t| 3.0 * t);
    desk.write("my cc.version", "2");
    gives(run_with(&desk, "CC", &compiler), |t| 3.0 * t);
    gives(run_with(&desk, "CC", &compiler), |t| 3.0 * t);
    assert_eq!(builds(), 3);
}

#[test]
fn an_unknown_option_needs_the_users_consent() {
    let desk = fmi3(&set("-funsigned-char", ""), "double step(double t) { return (char)255 * t; }");
    desk.run("simulate m").exits(2).says("`-funsigned-char`; to allow that, put it in CFLAGS");
    gives(run_with(&desk, "CFLAGS", "-funsigned-char"), |t| 255.0 * t);
}

#[test]
fn text_from_the_fmu_becomes_no_option_and_no_outside_path() {
    for (rest, cause) in [
        (set("-Wl,-Map=x", ""), "asks for the compiler option `-Wl,-Map=x`"),
        (set("-I..", ""), "`..` leads out of the folder of sources"),
        (set("", "<SourceFile name='../x.c'/>"), "line 5: `../x.c` leads out"),
        (set("", "<IncludeDirectory name='/usr'/>"), "`/usr` leads out"),
        (set("", "<SourceFile name='@x.c'/>"), "`@x.c` is not a name"),
        (set("", "<SourceFile name='x.o'/>"), "`x.o` is neither a C nor a C++ file"),
        (set("", "<SourceFile name='-x.c'/>"), "sources/-x.c is listed, but missing"),
        (set("", "<PreprocessorDefinition name='A -o'/>"), "is not the name of a macro"),
        (set("", "<PreprocessorDefinition name='A' value='&#10;'/>"), "a control character"),
        ("<Library name=':../x.a'/>".to_owned(), "is not the name of a library"),
    ] {
        fmi3(&rest, SINE).run("simulate m").exits(2).says(cause);
    }
}

#[test]
fn what_stops_a_build_is_explained() {
    let desk = fmi2(&["fmu.c", "step.c"], "#error the licence has expired\n");
    let run = desk.run("simulate m").exits(2).says("m: no binary for this platform");
    run.says("failed to compile sources/step.c").says("the licence has expired");
    run_with(&desk, "CC", "no-such-cc").exits(2).says("cannot start `no-such-cc`, which CC names");
    let bare = desk.command("simulate m").env_remove("CC").env("PATH", desk.path("m")).output();
    desk.ended(bare.unwrap()).exits(2).says("there is no C compiler");
    run_with(&desk, "FMU_QSS_CACHE", "m/sources/fmu.c").exits(2).says("cannot write to the cache");

    write(
        &desk,
        "sources/step.c",
        "double absent(void); double step(double t) { return absent(); }",
    );
    desk.run("simulate m").exits(2).says("failed to link them").says("absent");
    fmi2(&[], SINE).run("simulate m").exits(2).says("it lists no files to compile");
}

#[test]
fn a_library_that_the_fmu_ships_is_linked() {
    let step = "double gain(void); double step(double t) { return gain() * t; }";
    let desk = fmi3(&(set("", "") + "<Library name='gain'/>"), step);
    let folder = binaries();
    for gain in [6.0, 7.0] {
        write(&desk, &format!("{folder}/g.c"), &format!("double gain(void) {{ return {gain}; }}"));
        desk.compile(&format!("-fPIC -c m/{folder}/g.c -o g.o"));
        let mut archiver = std::process::Command::new("ar");
        archiver.args(["rcs", &format!("m/{folder}/libgain.a"), "g.o"]).current_dir(desk.path(""));
        assert!(archiver.status().unwrap().success());
        gives(desk.run("simulate m"), |t| gain * t);
    }
}

//! What only Windows does: several C runtimes, a loader that names no file, and locked libraries.

use std::fs;
use std::io::Write;

use crate::harness::{Csv, Desk, Run};

const DESCRIPTION: &str =
    "<fmiModelDescription fmiVersion='3.0' modelName='m' instantiationToken='1'>
    <CoSimulation modelIdentifier='m'/><DefaultExperiment stopTime='1' stepSize='0.125'/>
    <ModelVariables><Float64 name='y' valueReference='1' causality='output'/>
    <Float64 name='p' valueReference='2' causality='parameter' variability='fixed' start='0'/>
    </ModelVariables>
    </fmiModelDescription>";

/// The C runtime of Microsoft's compilers. Without this, MinGW takes the older `msvcrt.dll`.
const UNIVERSAL_RUNTIME: &str = "-D_UCRT -lucrtbase";

fn library(desk: &Desk, name: &str, code: &str, flags: &str) {
    desk.write(&format!("{name}.c"), code);
    desk.compile(&format!("-shared {name}.c -o {name}.dll {flags}"));
}

/// Makes `m.dll`, which does `deed` from time 0.5 on.
fn model(desk: &Desk, before: &str, deed: &str, flags: &str) {
    let code = include_str!("windows.c");
    library(desk, "m", &format!("#define BEFORE {before}\n#define DEED {deed}\n{code}"), flags);
}

/// Packs these libraries into `m.fmu`, so that they run from a temporary folder.
fn pack(desk: &Desk, libraries: &[&str]) {
    let mut zip = zip::ZipWriter::new(fs::File::create(desk.path("m.fmu")).unwrap());
    let mut add = |name: &str, bytes: &[u8]| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    };
    add("modelDescription.xml", DESCRIPTION.as_bytes());
    add("resources/gain", b"3");
    for name in libraries {
        let bytes = fs::read(desk.path(&format!("{name}.dll"))).unwrap();
        add(&format!("binaries/x86_64-windows/{name}.dll"), &bytes);
    }
    zip.finish().unwrap();
}

fn simulate(desk: &Desk, libraries: &[&str]) -> Run {
    pack(desk, libraries);
    desk.simulate("")
}

fn doing(before: &str, deed: &str, flags: &str) -> Run {
    let desk = Desk::empty();
    model(&desk, before, deed, flags);
    simulate(&desk, &["m"])
}

#[track_caller]
fn keeps_the_rows(run: Run, cause: &str) -> Run {
    let run = run.exits(1).says("error: m.fmu: at time 0.").says(cause);
    let rows = Csv::new(&run.stdout);
    assert!(rows.last("time") >= 0.375 && rows.error("y", |time| time) == 0.0, "{}", run.stdout);
    run
}

#[test]
fn every_way_to_exit_or_abort_keeps_the_rows() {
    for runtime in ["", UNIVERSAL_RUNTIME] {
        let run = doing("", "puts(\"no licence\"); exit(0)", runtime);
        keeps_the_rows(run, "the FMU called exit").says("no licence");
        keeps_the_rows(doing("", "assert(y < 0)", runtime), "the FMU aborted").says("y < 0");
        for (deed, cause) in [("_exit(0)", "called exit"), ("abort()", "aborted")] {
            keeps_the_rows(doing("", deed, runtime), &format!("the FMU {cause}"));
        }
    }
    for (deed, cause) in [
        ("ExitProcess(0)", "called exit"),
        // No table of imports shows this one.
        ("GetProcAddress(GetModuleHandleA(\"kernel32\"), \"ExitProcess\")(0)", "called exit"),
        // What Microsoft's runtime does when it finds its stack overwritten.
        ("__asm__(\"mov $2, %ecx; int $0x29\")", "aborted"),
        ("__builtin_trap()", "crashed (an illegal instruction)"),
        ("volatile int two = 2, zero = 0; y = two / zero", "crashed (an arithmetic fault)"),
        ("RaiseException(0xe06d7363, 1, 0, 0)", "crashed (a C++ exception"),
    ] {
        keeps_the_rows(doing("", deed, ""), &format!("the FMU {cause}"));
    }
    let bad_argument = doing("", "_invalid_parameter_noinfo()", UNIVERSAL_RUNTIME);
    keeps_the_rows(bad_argument, "the FMU aborted");
}

#[test]
fn an_abort_in_a_neighbour_or_an_exit_on_another_thread_keeps_the_rows() {
    let desk = Desk::empty();
    library(&desk, "helper", "void fail(void) { __asm__(\"mov $7, %ecx; int $0x29\"); }", "");
    model(&desk, "void fail(void);", "fail()", "helper.dll");
    keeps_the_rows(simulate(&desk, &["m", "helper"]), "the FMU aborted");

    let thread = "static DWORD WINAPI leave(void *none) { exit(0); }";
    let run = doing(thread, "CreateThread(0, 0, leave, 0, 0, 0); Sleep(60000)", "");
    keeps_the_rows(run, "the process called exit outside any call");
}

#[test]
fn a_library_is_removed_after_fatal() {
    keeps_the_rows(doing("", "return 4", ""), "returned Fatal");
}

#[test]
fn an_exception_that_the_fmu_handles_is_no_crash() {
    let handler = "static LONG WINAPI skip(EXCEPTION_POINTERS *it) \
        { it->ContextRecord->Rip += 2; return EXCEPTION_CONTINUE_EXECUTION; }";
    let deed = "void *own = AddVectoredExceptionHandler(0, skip); __asm__(\"ud2\"); \
        RemoveVectoredExceptionHandler(own)";
    assert_eq!(doing(handler, deed, "").table().last("y"), 1.0);
}

#[test]
fn what_any_runtime_prints_stays_out_of_the_results() {
    let direct = "DWORD n; WriteFile(GetStdHandle(STD_OUTPUT_HANDLE), \"noise\", 5, &n, 0)";
    let buffered = "puts(\"noise\")";
    for (deed, runtime) in [(buffered, ""), (buffered, UNIVERSAL_RUNTIME), (direct, "")] {
        let run = doing("", deed, runtime).says("noise");
        assert_eq!(run.table().numbers("y"), Vec::from_iter((0..=8).map(|n| f64::from(n) / 8.0)));
    }
}

#[test]
fn an_fmu_can_open_its_resources_under_accents_and_has_a_large_stack() {
    let deed = "char path[4096]; sprintf(path, \"%sgain\", resources); \
        FILE *file = fopen(path, \"r\"); if (!file) return 3; y = getc(file) - '0'; fclose(file)";
    assert_eq!(doing("", deed, UNIVERSAL_RUNTIME).table().last("y"), 3.0);
    let deed = "volatile char large[6 << 20]; large[0] = 4; y = large[0]";
    assert_eq!(doing("", deed, "").table().last("y"), 4.0);
}

#[test]
fn a_library_stays_loaded_under_its_thread_and_is_still_removed() {
    let thread = "static DWORD WINAPI spin(void *none) { for (;;) Sleep(0); }";
    assert_eq!(doing(thread, "CreateThread(0, 0, spin, 0, 0, 0)", "").table().last("y"), 1.0);
}

#[test]
fn the_reason_why_a_library_does_not_load_is_named() {
    let desk = Desk::empty();
    library(&desk, "far", "int three(void) { return 3; }", "");
    library(&desk, "near", "int three(void); int six(void) { return 2 * three(); }", "far.dll");
    model(&desk, "int six(void);", "y = six()", "near.dll");
    assert_eq!(simulate(&desk, &["m", "near", "far"]).table().last("y"), 6.0);

    let other = Desk::empty();
    let refusal = |changed: &str, change: &dyn Fn(&mut Vec<u8>), libraries: &[&str]| {
        for name in ["m.dll", "near.dll", "far.dll"] {
            let mut bytes = fs::read(desk.path(name)).unwrap();
            if name == changed {
                change(&mut bytes);
            }
            // Windows also looks in the current folder.
            let _ = fs::remove_file(other.path(name));
            if libraries.contains(&name.trim_end_matches(".dll")) {
                fs::write(other.path(name), bytes).unwrap();
            }
        }
        simulate(&other, libraries).exits(2).says("m.fmu: cannot load the FMU's library: ")
    };
    refusal("", &|_| {}, &["m", "near"]).says("near.dll needs far.dll, which is neither beside it");
    let for_arm = |bytes: &mut Vec<u8>| {
        let header = usize::from(bytes[0x3c]) + 256 * usize::from(bytes[0x3d]);
        bytes[header + 4..header + 6].copy_from_slice(&0xaa64_u16.to_le_bytes());
    };
    for name in ["m.dll", "far.dll"] {
        refusal(name, &for_arm, &["m", "near", "far"])
            .says(&format!("{name} is for aarch64, and this program for x86_64"));
    }
    refusal("m.dll", &|bytes| bytes[..4].copy_from_slice(b"\x7fELF"), &["m"])
        .says("m.dll is not a Windows library");
}

#[test]
fn a_neighbour_that_another_fmus_displaces_is_named() {
    let desk = Desk::empty();
    for number in [1, 2] {
        library(&desk, "helper", &format!("int number(void) {{ return {number}; }}"), "");
        model(&desk, "int number(void);", "y = number()", "helper.dll");
        pack(&desk, &["m", "helper"]);
        fs::copy(desk.path("m.fmu"), desk.path(&format!("m{number}.fmu"))).unwrap();
    }
    let with = |other: &str| {
        let components = format!("component.a.fmu = 'm1.fmu'\ncomponent.b.fmu = '{other}'");
        desk.write("s.toml", &format!("stop_time = 1\n{components}"));
        desk.run("cosim s.toml --threads 1").exits(0)
    };
    with("m2.fmu").says("another helper.dll is loaded already");
    assert!(!with("m1.fmu").stderr.contains("loaded already"));
}

#[test]
fn an_fmu_in_a_sweep_finds_its_standard_input_empty() {
    let direct =
        "DWORD n = 1; ReadFile(GetStdHandle(STD_INPUT_HANDLE), &y, 1, &n, 0); if (n) return 3";
    let buffered = "if (getchar() != EOF) return 3";
    for (deed, runtime) in [(buffered, ""), (buffered, UNIVERSAL_RUNTIME), (direct, "")] {
        let desk = Desk::empty();
        model(&desk, "", deed, runtime);
        pack(&desk, &["m"]);
        desk.run("sweep m.fmu --vary p=1,2 --timeout 30 --output-dir runs").exits(0);
    }
}

#[test]
fn names_that_differ_only_in_case_are_one_file() {
    let desk = Desk::named("tank");
    desk.simulate("--output-file A.csv --events-file a.csv").exits(2).says("two flags name");
    assert!(!desk.path("a.csv").exists());
    desk.simulate("--output-file M.FMU").exits(2).says("it is an input of this run");
}

//! No run depends on what its worker ran before.

use std::env::consts::DLL_SUFFIX;
use std::fs;

use crate::harness::{Desk, binaries, exit_status};
use crate::{contents, summary};

const DESCRIPTION: &str = r#"<fmiModelDescription fmiVersion="2.0" modelName="m" guid="m">
<CoSimulation modelIdentifier="m" canHandleVariableCommunicationStepSize="true"/>
<ModelVariables>
<ScalarVariable name="deed" valueReference="0" causality="parameter" variability="fixed"><Real start="0"/></ScalarVariable>
<ScalarVariable name="instances" valueReference="1" causality="output"><Real/></ScalarVariable>
<ScalarVariable name="random" valueReference="2" causality="output"><Real/></ScalarVariable>
<ScalarVariable name="is_at_desk" valueReference="3" causality="output"><Real/></ScalarVariable>
</ModelVariables><ModelStructure/></fmiModelDescription>"#;

/// With `untidy.c` as the unpacked FMU `m`. Its library stays loaded, as many written in C++ do.
fn untidy_desk() -> Desk {
    let desk = Desk::empty();
    fs::create_dir_all(desk.path(&format!("m/{}", binaries()))).unwrap();
    desk.write("m/modelDescription.xml", DESCRIPTION);
    desk.write("m.c", include_str!("untidy.c"));
    let stays = if cfg!(target_os = "linux") { "-Wl,-z,nodelete" } else { "" };
    desk.compile(&format!("-shared -fPIC {stays} -o m/{}/m{DLL_SUFFIX} m.c", binaries()));
    desk
}

#[test]
fn globals_random_numbers_the_working_folder_and_damage_do_not_carry_over() {
    let desk = untidy_desk();
    let line = "sweep m --vary deed=0,1,3,4,1,5 --workers 1";
    desk.run(&format!("{line} --output-dir out")).exits(0);
    assert_eq!(summary(&desk).numbers("final instances"), [1.0; 6]);
    assert_eq!(summary(&desk).numbers("final is_at_desk"), [1.0; 6]);
    assert_eq!(desk.read("out/runs/000004.log"), "deed 4\n");
    desk.run(&format!("{line} --output-dir fresh --runs-per-worker 1")).exits(0);
    assert!(contents(&desk, "out") == contents(&desk, "fresh"));
}

#[test]
fn an_ending_that_cannot_be_caught_is_a_crash_too() {
    let desk = untidy_desk();
    desk.run("sweep m --vary deed=0,2,0 --workers 1 --output-dir out").exits(1);
    assert_eq!(summary(&desk).texts("outcome"), ["completed", "crashed", "completed"]);
    let message = format!("the worker process ended ({})", exit_status(7));
    assert_eq!(summary(&desk).texts("message")[1], message);
}

#[test]
fn a_message_does_not_name_a_temporary_folder() {
    let desk = Desk::with(crate::harness::fixture("tank"));
    let mut archive = zip::ZipArchive::new(fs::File::open(desk.path("m.fmu")).unwrap()).unwrap();
    let mut broken = zip::ZipWriter::new(fs::File::create(desk.path("broken.fmu")).unwrap());
    broken.raw_copy_file(archive.by_name("modelDescription.xml").unwrap()).unwrap();
    let library = archive.file_names().flatten().find(|name| name.ends_with(DLL_SUFFIX)).unwrap();
    broken.start_file(library, zip::write::SimpleFileOptions::default()).unwrap();
    broken.finish().unwrap();
    let name = if cfg!(windows) { ": fixture.dll is not" } else { "/fmu-*/fixture." };
    desk.run("sweep broken.fmu --vary k=1 --output-dir out").exits(2).says(name);
}

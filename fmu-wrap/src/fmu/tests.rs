use std::env::consts::DLL_SUFFIX;
use std::fs::{self, File};
use std::io::Write;

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::*;
use crate::description::{FmiVersion, InterfaceType};
use crate::error::ErrorKind;
use crate::instance::{Instance, InstanceOptions};

const XML: &str = r#"<fmiModelDescription fmiVersion="3.0" modelName="m">
    <ModelExchange modelIdentifier="m"/></fmiModelDescription>"#;

/// An archive in a folder of its own. Contents that begin with `-> ` make a link.
struct Sample {
    path: PathBuf,
    folder: tempfile::TempDir,
}

impl Sample {
    fn new(entries: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("my modèle.fmu");
        let mut zip = ZipWriter::new(File::create(&path).unwrap());
        for (name, contents) in entries {
            if let Some(target) = contents.strip_prefix("-> ") {
                zip.add_symlink(name, target, SimpleFileOptions::default()).unwrap();
            } else {
                zip.start_file(name, SimpleFileOptions::default()).unwrap();
                zip.write_all(contents.as_bytes()).unwrap();
            }
        }
        zip.finish().unwrap();
        Self { path, folder }
    }

    /// With a description and a library, which is not a real one.
    fn complete(xml: &str, entries: &[(&str, &str)]) -> Self {
        Self::new(&[&[(DESCRIPTION_FILE, xml), (&library(), "code")], entries].concat())
    }

    fn open(&self) -> Fmu {
        Fmu::open(&self.path).unwrap()
    }

    fn failure_within(&self, limits: Limits) -> String {
        let outcome = Fmu::open_within(&self.path, limits).and_then(|fmu| files(&fmu).map(drop));
        outcome.unwrap_err().to_string()
    }

    fn instantiation_failure(&self) -> String {
        let options = InstanceOptions::default();
        let error =
            Instance::new(&self.open(), InterfaceType::ModelExchange, options).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Input);
        error.to_string()
    }
}

fn library() -> String {
    format!("binaries/{}/m{DLL_SUFFIX}", platform::folders(FmiVersion::V3)[0])
}

fn files(fmu: &Fmu) -> Result<Files, Error> {
    fmu.files(fmu.description().capabilities(InterfaceType::ModelExchange).unwrap(), true)
}

#[track_caller]
fn assert_mentions(message: String, expected: &str) {
    assert!(message.contains(expected), "{message}");
}

#[test]
fn only_what_runs_is_unpacked_and_the_last_user_removes_it() {
    let others = [("resources\\a\\b.txt", "data"), ("binaries/z80/m.so", ""), ("sources/m.c", "")];
    let fmu = Sample::complete(XML, &others).open();
    let root = files(&fmu).unwrap().root;
    assert_eq!(fs::read_to_string(root.join("resources/a/b.txt")).unwrap(), "data");
    assert!(root.join(library()).is_file());
    assert!(!root.join("binaries/z80").exists() && !root.join("sources").exists());

    let clone = fmu.clone();
    drop(fmu);
    assert_eq!(files(&clone).unwrap().root, root);
    drop(clone);
    assert!(!root.exists());
}

#[test]
fn a_library_that_comes_alone_gets_no_folders() {
    let fmu = Sample::complete(XML, &[]).open();
    let files = files(&fmu).unwrap();
    assert_eq!(files.library.parent(), Some(&*files.root));
    assert_eq!(fs::read_dir(&files.root).unwrap().count(), 1);
}

#[test]
fn a_folder_around_the_contents_is_taken_off() {
    let sample = Sample::new(&[
        ("my m/", ""),
        ("my m/modelDescription.xml", XML),
        (&format!("my m/{}", library()), "code"),
        ("my m\\resources\\r", "data"),
        ("__MACOSX/my m/._modelDescription.xml", ""),
        (".DS_Store", ""),
    ]);
    let fmu = sample.open();
    let files = files(&fmu).unwrap();
    assert_eq!(fs::read_to_string(files.library).unwrap(), "code");
    assert_eq!(fs::read_to_string(files.root.join("resources/r")).unwrap(), "data");
}

#[test]
fn a_folder_is_used_in_place() {
    let archive = Sample::complete(XML, &[("resources/r", "")]).open();
    let root = files(&archive).unwrap().root;
    let folder = Fmu::open(&root).unwrap();
    assert_eq!(folder.platforms(), archive.platforms());
    let interface = folder.description().capabilities(InterfaceType::ModelExchange).unwrap();
    let [first, private, shared] =
        [false, false, true].map(|share| folder.files(interface, share).unwrap());
    assert_eq!([&first.library, &shared.library], [&root.join(library()); 2]);
    assert_ne!(private.library, first.library);
}

#[test]
fn once_per_process_libraries_are_not_shared() {
    let xml = XML.replace("/>", r#" canBeInstantiatedOnlyOncePerProcess="true"/>"#);
    let fmu = Sample::complete(&xml, &[("resources/r", "")]).open();
    let (first, second) = (files(&fmu).unwrap(), files(&fmu).unwrap());
    let copy = second.library.clone();
    assert_ne!(first.library, copy);
    assert_eq!(fs::read_to_string(&copy).unwrap(), "code");
    drop(second);
    assert!(first.root.join("resources").exists());
    drop((first, fmu));
    assert!(!copy.exists());
}

#[test]
fn nothing_leads_out_of_the_folder() {
    for entry in [
        ("../outside", ""),
        ("resources\\..\\..\\outside", ""),
        ("resources/link", "-> ../../outside"),
        ("resources/link", "-> /outside"),
    ] {
        assert_mentions(Sample::complete(XML, &[entry]).failure_within(LIMITS), "leads out");
    }
    let through_link = [("resources/up", "-> .."), ("resources/up/file", "")];
    assert_mentions(Sample::complete(XML, &through_link).failure_within(LIMITS), "resources/up");
    let sample = Sample::complete(&XML.replace(r#"Identifier="m""#, r#"Identifier="../m""#), &[]);
    assert_mentions(sample.failure_within(LIMITS), "not a valid model identifier");
}

#[cfg(unix)]
#[test]
fn rooted_names_stay_in_the_folder() {
    let outside = tempfile::tempdir().unwrap();
    let rooted = outside.path().join("file").display().to_string();
    let sample = Sample::new(&[(&rooted, "x"), ("\\\\host\\share", "x"), ("C:\\drive", "x")]);
    let root = Package::unpack(&sample.path).unwrap();
    for name in [&rooted[1..], "host/share", "C:/drive"] {
        assert!(root.path().join(name).is_file(), "{name}");
    }
    assert_eq!(fs::read_dir(&outside).unwrap().count(), 0);
}

#[test]
fn names_that_windows_takes_for_something_else_are_known() {
    assert!(
        ["C:", "a:b", ".. ", "nul", "Com1.txt"].into_iter().all(archive::is_special_on_windows)
    );
    assert!(!["null", "common.txt", ".a"].into_iter().any(archive::is_special_on_windows));
}

#[test]
fn of_entries_with_one_name_the_last_counts() {
    let later = XML.replace(r#"Name="m""#, r#"Name="later""#);
    let twins = [("./modelDescription.xml", &*later), ("resources/r", "1"), ("resources\\r", "2")];
    let fmu = Sample::complete(XML, &twins).open();
    let read = |name| fs::read_to_string(files(&fmu).unwrap().root.join(name)).unwrap();
    assert_eq!(fmu.description().model_name(), "later");
    assert_eq!((read(DESCRIPTION_FILE), read("resources/r")), (later, "2".to_owned()));
}

#[test]
fn accented_names_are_read_with_or_without_their_flag() {
    const UTF8_FLAG: u8 = 0x08;
    let sample = Sample::complete(XML, &[("resources/données 1.txt", "x")]);
    let mut bytes = fs::read(&sample.path).unwrap();
    for flag in [UTF8_FLAG, 0] {
        for (mark, offset) in [(b"PK\x03\x04", 7), (b"PK\x01\x02", 9)] {
            let header = bytes.windows(4).rposition(|word| word == mark).unwrap();
            bytes[header + offset] = flag;
        }
        fs::write(&sample.path, &bytes).unwrap();
        let fmu = sample.open();
        assert!(files(&fmu).unwrap().root.join("resources/données 1.txt").is_file());
    }
}

#[cfg(unix)]
proptest::proptest! {
    #![proptest_config(crate::description::tests::seeded())]

    #[test]
    fn no_mix_of_names_and_links_leads_out(
        entries in proptest::collection::btree_map(
            r"([ab]|\.\.?)([/\\]([ab]|\.\.?)){0,2}",
            r"x|-> /?([ab]|\.\.?)([/\\]([ab]|\.\.?)){0,3}",
            1..4,
        ),
    ) {
        let entries: Vec<_> = entries.iter().map(|(name, text)| (&**name, &**text)).collect();
        if let Ok(folder) = Package::unpack(&Sample::new(&entries).path) {
            let root = folder.path().canonicalize().unwrap();
            for (name, _) in entries {
                let real = root.join(name.replace('\\', "/")).canonicalize();
                // `a/..` is resolved by name when unpacking, but here through a link `a`.
                let is_inside = real.map_or(true, |real| real.starts_with(&root));
                proptest::prop_assert!(is_inside || name.contains(".."), "{name}");
            }
        }
    }
}

#[test]
fn links_within_the_folder_work() {
    let fmu =
        Sample::complete(XML, &[("resources/a/link", "-> ../b"), ("resources/b", "x")]).open();
    let root = files(&fmu).unwrap().root;
    assert_eq!(fs::read_to_string(root.join("resources/a/link")).unwrap(), "x");
}

#[test]
fn limits_are_enforced() {
    let sample = Sample::complete(XML, &[("resources/big", &"0".repeat(2000))]);
    assert_mentions(sample.failure_within(Limits { entries: 2, ..LIMITS }), "limit of 2 entries");
    assert_mentions(
        sample.failure_within(Limits { unpacked_bytes: 999, ..LIMITS }),
        "limit of 999",
    );
    assert_mentions(
        sample.failure_within(Limits { description_bytes: 9, ..LIMITS }),
        "limit of 9 ",
    );
}

#[test]
fn what_is_not_an_fmu_is_named() {
    let sample = Sample::new(&[("m/modelDescription.xml", XML), ("other", "")]);
    let failure = |path: &Path| Fmu::open(path).unwrap_err().to_string();
    assert_mentions(failure(&sample.path), "modèle.fmu: not an FMU");
    assert_mentions(failure(&sample.path), "only `m/modelDescription.xml`");
    assert_mentions(failure(sample.folder.path()), "the folder has no modelDescription.xml");
    fs::write(&sample.path, "text").unwrap();
    assert_mentions(failure(&sample.path), "zip archive");
}

#[test]
fn a_missing_binary_lists_the_platforms_present() {
    let sample =
        Sample::new(&[(DESCRIPTION_FILE, XML), ("binaries/z80/m", ""), ("binaries/vax/m", "")]);
    assert_mentions(sample.instantiation_failure(), "has binaries for vax, z80");
}

#[test]
fn what_cannot_run_is_refused_by_name() {
    let failure = |xml: &str| Sample::complete(xml, &[]).instantiation_failure();
    let with_variable = |variable: &str| {
        failure(&XML.replace("</", &format!("<ModelVariables>{variable}</ModelVariables></")))
    };
    assert_mentions(failure(XML), "cannot load the FMU's library: ");
    assert_mentions(failure(&XML.replace("ModelExchange", "CoSimulation")), "only Co-Simulation");
    assert_mentions(
        failure(&XML.replace("ModelExchange", "ScheduledExecution")),
        "Scheduled Execution",
    );
    assert_mentions(
        with_variable(r#"<Int8 name="a" valueReference="1"><Dimension start="999999999"/></Int8>"#),
        "`a` is over the limit",
    );
}

//! Libraries that are awkward to load or unload, compiled here from C.
#![cfg(target_os = "linux")]

mod harness;

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, Mutex, mpsc};
use std::{env, fs, thread};

use fmu_wrap::{Fmu, Options, Wrapper};
use harness::Run;
use tempfile::TempDir;

const DESCRIPTION: &str = r#"<fmiModelDescription fmiVersion="2.0" modelName="m" guid="1">
    <CoSimulation modelIdentifier="m"/><DefaultExperiment stopTime="1" stepSize="1"/>
    <ModelVariables>
    <ScalarVariable name="y" valueReference="0" causality="output"><Real/></ScalarVariable>
    </ModelVariables><ModelStructure><Outputs><Unknown index="1"/></Outputs></ModelStructure>
    </fmiModelDescription>"#;

/// Starts a thread at its first call, which runs this library's code for ever. Counts its calls.
const WITH_THREAD: &str = "#include <pthread.h>\n#include <unistd.h>
    static void *idle(void *none) { for (;;) usleep(2000); }
    double compute(void) {
        static int calls;
        pthread_t thread;
        if (!calls) pthread_create(&thread, 0, idle, 0);
        return ++calls;
    }";

/// An unpacked FMU.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::Builder::new().prefix("a: b ").tempdir().unwrap());
        fs::create_dir_all(folder.binaries()).unwrap();
        fs::write(folder.0.path().join("modelDescription.xml"), DESCRIPTION).unwrap();
        folder
    }

    fn binaries(&self) -> PathBuf {
        self.0.path().join("binaries/linux64")
    }

    fn with(self, library: &str, source: &str, flags: &[&str]) -> Self {
        let file = self.0.path().join("source.c");
        fs::write(&file, source).unwrap();
        let mut compiler = Command::new(env::var_os("CC").unwrap_or("cc".into()));
        compiler.current_dir(self.binaries()).args(["-shared", "-fPIC", "-pthread", "-L."]);
        assert!(compiler.arg(file).args(["-o", library]).args(flags).status().unwrap().success());
        self
    }

    fn with_model(self, compute: &str, flags: &[&str]) -> Self {
        self.with("m.so", &format!("{}\n{compute}", include_str!("libraries/fmu.c")), flags)
    }

    fn start(&self, options: Options) -> Run {
        Run::new(Wrapper::new(&Fmu::open(self.0.path()).unwrap(), &options).unwrap())
    }

    fn result(&self) -> f64 {
        self.start(Options::new()).at(1.0)[0]
    }

    /// Only the first instance runs these very files.
    fn is_loaded(&self) -> bool {
        let name = self.0.path().file_name().unwrap().to_str().unwrap();
        fs::read_to_string("/proc/self/maps").unwrap().contains(name)
    }
}

/// Has the test run in a process of its own, since the threads of other tests would be blamed on
/// its libraries. False in the parent.
fn is_alone() -> bool {
    if env::var_os("IS_ONLY_TEST").is_some() {
        return true;
    }
    let mut again = Command::new(env::current_exe().unwrap());
    again.args(["--exact", thread::current().name().unwrap()]).env("IS_ONLY_TEST", "1");
    let output = again.output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{}: {report}", output.status);
    false
}

fn thread_count() -> usize {
    fs::read_dir("/proc/self/task").unwrap().count()
}

#[test]
fn the_functions_of_fmi_may_lie_in_a_neighbour() {
    if !is_alone() {
        return;
    }
    let all = format!("{}\ndouble compute(void) {{ return 7; }}", include_str!("libraries/fmu.c"));
    let folder = Folder::new().with("libmodel.so", &all, &[]);
    let folder = folder.with("m.so", "", &["-Wl,--no-as-needed", "-lmodel"]);
    assert_eq!(folder.result(), 7.0);
}

#[test]
fn neighbours_are_found_through_each_other_with_or_without_a_soname() {
    if !is_alone() {
        return;
    }
    let folder = Folder::new()
        .with("libthree.so", "int three(void) { return 3; }", &[])
        .with(
            "libsix.so",
            "int three(void); int six(void) { return 2 * three(); }",
            &["-lthree", "-Wl,-soname,libsix.so"],
        )
        .with("libseven.so", "int six(void); int seven(void) { return six() + 1; }", &["-lsix"])
        .with("libunused.so", "extern int missing; int *pointer = &missing;", &[])
        .with_model(
            "int seven(void); double compute(void) { return seven(); }",
            &["-lseven", "-Wl,-rpath,/where/it/was/built"],
        );
    assert_eq!([folder.result(), folder.result()], [7.0; 2]);
    assert!(!folder.is_loaded());
}

#[test]
fn each_instance_has_its_own_neighbour_without_a_soname() {
    if !is_alone() {
        return;
    }
    let flags: [&[&str]; 3] = [&[], &[], &["-Wl,-soname,libhelper.so"]];
    let [first, second, named] = [0, 1, 2].map(|i| {
        let counter = format!("int count = {i}0; int next(void) {{ return ++count; }}");
        let model = "int next(void); double compute(void) { return next(); }";
        Folder::new().with("libhelper.so", &counter, flags[i]).with_model(model, &["-lhelper"])
    });
    let mut runs = [&first, &second, &named, &first].map(|folder| folder.start(Options::new()));
    assert_eq!(runs.each_mut().map(|run| run.at(1.0)[0]), [1.0, 11.0, 21.0, 1.0]);
}

#[test]
fn a_missing_neighbour_is_named() {
    if !is_alone() {
        return;
    }
    let folder = Folder::new()
        .with("libgone.so", "int gone(void) { return 1; }", &[])
        .with("libhere.so", "int gone(void); int here(void) { return gone(); }", &["-lgone"])
        .with_model("int here(void); double compute(void) { return here(); }", &["-lhere"]);
    fs::remove_file(folder.binaries().join("libgone.so")).unwrap();
    let outcome = Wrapper::new(&Fmu::open(folder.0.path()).unwrap(), &Options::new());
    let message = outcome.err().unwrap().to_string();
    assert!(message.contains("libgone.so: cannot open"), "{message}");
}

#[test]
fn a_pool_of_threads_in_a_needed_library_is_kept_and_serves_later_runs() {
    if !is_alone() {
        return;
    }
    let folder = Folder::new().with("libpool.so", WITH_THREAD, &["-Wl,-soname,libpool.so"]);
    let folder = folder.with_model("", &["-lpool"]);
    assert_eq!(folder.result(), 1.0);
    assert!(folder.is_loaded());
    assert_eq!([folder.result(), folder.result()], [2.0, 3.0]);
}

#[test]
fn a_library_is_unloaded_once_its_thread_has_ended() {
    if !is_alone() {
        return;
    }
    let before = thread_count();
    let gate = tempfile::NamedTempFile::new().unwrap();
    let source = format!(
        "#include <pthread.h>\n#include <unistd.h>
        static void *linger(void *none) {{ while (!access({:?}, F_OK)) usleep(1000); return 0; }}
        double compute(void) {{ pthread_t thread; return pthread_create(&thread, 0, linger, 0); }}",
        gate.path()
    );
    let folder = Folder::new().with_model(&source, &[]);
    let plain = Folder::new().with_model("double compute(void) { return 1; }", &[]);
    assert_eq!([folder.result(), plain.result()], [0.0, 1.0]);
    assert!(folder.is_loaded() && !plain.is_loaded());
    drop(gate);
    while thread_count() > before {
        thread::yield_now();
    }
    plain.result();
    assert!(!folder.is_loaded());
}

#[test]
fn a_thread_of_the_host_does_not_keep_an_ordinary_library() {
    if !is_alone() {
        return;
    }
    let folder = Folder::new().with_model("double compute(void) { return 1; }", &[]);
    let run = folder.start(Options::new());
    let (sender, receiver) = mpsc::channel::<()>();
    let waiting = thread::spawn(move || receiver.recv());
    assert!(folder.is_loaded());
    drop(run);
    assert!(!folder.is_loaded());
    drop(sender);
    assert!(waiting.join().unwrap().is_err());
}

#[test]
fn runs_that_each_leave_a_thread_end_by_reusing_libraries_and_say_so() {
    if !is_alone() {
        return;
    }
    let folder = Folder::new().with_model(WITH_THREAD, &[]);
    let before = thread_count();
    for run in 0..400 {
        let log = Arc::new(Mutex::new(String::new()));
        let lines = log.clone();
        let options = Options::new().log(move |line| lines.lock().unwrap().push_str(line));
        let is_fresh = folder.start(options).at(1.0) == [1.0];
        assert_eq!(is_fresh, run < 128, "run {run}");
        assert_eq!(log.lock().unwrap().contains("leaves threads running"), !is_fresh);
    }
    assert_eq!(thread_count(), before + 128);
}

//! Runs the built command in a folder of its own, and reads what it wrote.
#![allow(dead_code, reason = "each test binary uses a different part")]

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use fmu_qss_fixtures::Fixture;
use tempfile::TempDir;

pub(crate) fn fixture(name: &str) -> Fixture {
    Fixture::named(name).unwrap()
}

pub(crate) const NULL_DEVICE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// Where FMI 3 keeps this platform's library.
pub(crate) fn binaries() -> String {
    format!("binaries/{ARCH}-{}", if OS == "macos" { "darwin" } else { OS })
}

/// How Rust words a child's exit code.
pub(crate) fn exit_status(code: i32) -> String {
    format!("exit {}: {code}", if cfg!(windows) { "code" } else { "status" })
}

/// A working directory, with a temporary folder of its own that every run must leave empty.
pub(crate) struct Desk {
    folder: TempDir,
    temporary: TempDir,
}

impl Desk {
    pub(crate) fn empty() -> Self {
        let folder = || tempfile::Builder::new().prefix("mes modèles ").tempdir().unwrap();
        Self { folder: folder(), temporary: folder() }
    }

    /// With the fixture as `m.fmu`, and any input table of its as `in.csv`.
    pub(crate) fn with(fixture: Fixture) -> Self {
        let desk = Self::empty();
        fs::rename(fixture.write(&desk.folder).unwrap(), desk.path("m.fmu")).unwrap();
        fixture.input_table().into_iter().for_each(|table| desk.write("in.csv", table));
        desk
    }

    /// With an FMI 3 FMU of this identifier and C code, as the folder `m.fmu`.
    pub(crate) fn compiled(identifier: &str, description: &str, code: &str) -> Self {
        let desk = Self::empty();
        let binaries = format!("m.fmu/{}", binaries());
        fs::create_dir_all(desk.path(&binaries)).unwrap();
        desk.write("m.fmu/modelDescription.xml", description);
        desk.write("m.c", code);
        desk.compile(&format!("-shared -fPIC m.c -lm -o {binaries}/{identifier}{DLL_SUFFIX}"));
        desk
    }

    /// Runs the C compiler in the desk's folder.
    pub(crate) fn compile(&self, line: &str) {
        let mut compiler = Command::new(if cfg!(windows) { "gcc" } else { "cc" });
        let output = compiler.args(line.split_whitespace()).current_dir(&self.folder).output();
        let output = output.expect("there is a C compiler");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }

    pub(crate) fn named(name: &str) -> Self {
        Self::with(fixture(name))
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub(crate) fn write(&self, file: &str, text: &str) {
        fs::write(self.path(file), text).unwrap();
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    pub(crate) fn json(&self, file: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(file)).unwrap()
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fmu-qss"));
        command.args(line.split_whitespace()).current_dir(&self.folder);
        command.env(if cfg!(windows) { "TMP" } else { "TMPDIR" }, self.temporary.path());
        command.env("FMU_QSS_CACHE", self.path("cache"));
        command
    }

    pub(crate) fn run(&self, line: &str) -> Run {
        self.ended(self.command(line).output().unwrap())
    }

    pub(crate) fn simulate(&self, flags: &str) -> Run {
        self.run(&format!("simulate m.fmu {flags}"))
    }

    pub(crate) fn ended(&self, output: Output) -> Run {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let run = Run {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        };
        assert_eq!(fs::read_dir(&self.temporary).unwrap().count(), 0, "files left: {}", run.stderr);
        run
    }
}

pub(crate) struct Run {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Run {
    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn says(self, words: &str) -> Self {
        let says = |text: &str| text.contains(words);
        let with_slashes = self.stderr.replace(std::path::MAIN_SEPARATOR, "/");
        assert!(says(&self.stderr) || says(&with_slashes), "no {words:?} in {:?}", self.stderr);
        self
    }

    /// The results of a run that must have succeeded.
    #[track_caller]
    pub(crate) fn table(self) -> Csv {
        Csv::new(&self.exits(0).stdout)
    }
}

pub(crate) struct Csv {
    pub(crate) names: Vec<String>,
    rows: Vec<csv::StringRecord>,
}

impl Csv {
    pub(crate) fn new(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let names = reader.headers().unwrap().iter().map(String::from).collect();
        Self { names, rows: reader.records().map(Result::unwrap).collect() }
    }

    pub(crate) fn texts(&self, name: &str) -> Vec<&str> {
        let column = self.names.iter().position(|known| known == name).expect(name);
        self.rows.iter().map(|row| &row[column]).collect()
    }

    pub(crate) fn numbers(&self, name: &str) -> Vec<f64> {
        self.texts(name).iter().map(|cell| cell.parse().unwrap()).collect()
    }

    pub(crate) fn last(&self, name: &str) -> f64 {
        *self.numbers(name).last().unwrap()
    }

    /// The largest distance of a column from a function of time.
    pub(crate) fn error(&self, name: &str, exact: impl Fn(f64) -> f64) -> f64 {
        let rows = self.numbers("time").into_iter().zip(self.numbers(name));
        rows.map(|(time, value)| (value - exact(time)).abs()).max_by(f64::total_cmp).unwrap()
    }
}

/// The level of the fixture `tank`.
pub(crate) fn tank_level(time: f64) -> f64 {
    2.0 * (1.0 - (-time / 2.0).exp())
}

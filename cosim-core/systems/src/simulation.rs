//! What is run, and all that is chosen for it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cosim_core::{Results, Sink};
use fmu_qss_text::subscripts;
use fmu_wrap::{Error, Fmu, FmuState, Options, Value, Variable};

use crate::links;
use crate::single::Single;
use crate::spec::{Result, Spec, has_name, unknown};
use crate::{Monitor, SolverChoices, Span, Summary, coupled, model, ssp, system_file};

type Adjustment = Arc<dyn Fn(Options) -> Options + Send + Sync>;
type Log = Arc<dyn Fn(&str) + Send + Sync>;

/// The choices that an FMU and a system have in common. They overrule a system's file.
#[derive(Clone, Default)]
pub(crate) struct Choices {
    /// The start, the stop and the output interval.
    pub(crate) times: [Option<f64>; 3],
    pub(crate) solver: SolverChoices,
    pub(crate) is_refined: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) drops_events: bool,
    pub(crate) adjustment: Option<Adjustment>,
    pub(crate) log: Option<Log>,
    pub(crate) monitor: Option<Arc<dyn Monitor>>,
}

#[derive(Clone)]
enum Subject {
    Fmu(Single),
    System(Box<Spec>),
}

/// One FMU or a system, with the choices for running it. It can be run any number of times.
///
/// The variables of a system are named `COMPONENT.NAME`, where a range such as `{1..3}` stands for
/// several. Those of one FMU have their own names. A clone shares the FMUs' unpacked files.
#[derive(Clone)]
pub struct Simulation {
    subject: Subject,
    path: PathBuf,
    choices: Choices,
}

/// Which FMUs [`Simulation::refine`] has found finer settings for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Refinement {
    /// How many have them.
    pub refined: usize,
    /// The names of the components that have none.
    pub unchanged: Vec<String>,
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Simulation").field(&self.path).finish()
    }
}

impl Simulation {
    /// Reads a `.fmu` or an unpacked one, a `.ssp`, a `.ssd`, or else a system file. None of the
    /// FMUs' code runs yet. Modelica source is [exported](Fmu::open_or_export).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let mut spec = match extension.as_str() {
            "fmu" => return Fmu::open(path).map(Self::of_fmu),
            _ if extension == "mo" || path.is_dir() => {
                return Fmu::open_or_export(path, None, &[]).map(Self::of_fmu);
            }
            "ssp" => ssp::read_package(path)?,
            "ssd" => ssp::read_description(path)?,
            _ => system_file::read(path)?,
        };
        spec.warnings.extend(links::doubts(&spec));
        spec.title = path.display().to_string();
        let subject = Subject::System(Box::new(spec));
        Ok(Self { subject, path: path.to_owned(), choices: Choices::default() })
    }

    /// Runs this FMU alone. Its results have two rows for each event, before and after it.
    pub fn of_fmu(fmu: Fmu) -> Self {
        let path = fmu.path().to_owned();
        Self { subject: Subject::Fmu(Single::new(fmu)), path, choices: Choices::default() }
    }

    /// What was doubtful in a system's files, though they could be read.
    pub fn warnings(&self) -> &[String] {
        match &self.subject {
            Subject::Fmu(_) => &[],
            Subject::System(spec) => &spec.warnings,
        }
    }

    /// The files that it rests on, which results must not replace.
    pub fn files(&self) -> Vec<&Path> {
        let others = if let Subject::System(spec) = &self.subject { &spec.files[..] } else { &[] };
        others.iter().chain([&self.path]).map(PathBuf::as_path).collect()
    }

    /// The FMU of each component that is one, in their order, or the one FMU.
    pub fn fmus(&self) -> Vec<&Fmu> {
        match &self.subject {
            Subject::Fmu(single) => vec![&single.fmu],
            Subject::System(spec) => {
                spec.parts.iter().filter_map(|part| Some(&part.model()?.fmu)).collect()
            }
        }
    }

    /// The variable of an FMU that has this name. Of a range it is the first, and of an element
    /// such as `k[2]` the array, whose size may differ from run to run.
    pub fn variable(&self, name: &str) -> Result<&Variable> {
        let (fmu, name) = match &self.subject {
            Subject::Fmu(single) => (&single.fmu, name.to_owned()),
            Subject::System(spec) => {
                let names = crate::ranges::expand(name).map_err(Error::input)?;
                let first = names.first().map_or(name, String::as_str);
                let (part, name) = spec.split(first).map_err(Error::input)?;
                let part = &spec.parts[part];
                let refusal = || Error::input(format!("`{}` is not an FMU", part.name));
                (&part.model().ok_or_else(refusal)?.fmu, name)
            }
        };
        let model = fmu.description();
        let known = model.variables().iter().map(Variable::name);
        let array = || model.variable(subscripts::split(&name)?.0).filter(|it| it.is_array());
        model
            .variable(&name)
            .or_else(array)
            .ok_or_else(|| Error::input(unknown("variable", &name, known)))
    }

    /// Default: the file's or the FMU's, or 0.
    pub fn start_time(&mut self, time: f64) -> &mut Self {
        self.choices.times[0] = Some(time);
        self
    }

    /// Default: the file's, or the latest that an FMU proposes, or the start time + 1.
    pub fn stop_time(&mut self, time: f64) -> &mut Self {
        self.choices.times[1] = Some(time);
        self
    }

    /// The time between rows. Default: the file's, that FMU's step size, or 1/500 of the run.
    pub fn output_interval(&mut self, interval: f64) -> &mut Self {
        self.choices.times[2] = Some(interval);
        self
    }

    /// The times as they follow from the choices so far.
    pub fn span(&self) -> Result<Span> {
        match &self.subject {
            Subject::Fmu(single) => single.span(&self.choices),
            Subject::System(spec) => coupled::span(spec, &self.choices),
        }
    }

    /// Sets a parameter, or the first value of a state or an input. Text is read in the variable's type.
    /// A name such as `k[2]` sets one element of an array.
    pub fn start_value(&mut self, name: &str, value: impl Into<Value>) -> Result<&mut Self> {
        match &mut self.subject {
            Subject::Fmu(single) => single.start_values.push((name.to_owned(), value.into())),
            Subject::System(spec) => spec.set(name, &value.into())?,
        }
        Ok(self)
    }

    /// Sets a start value that is written as `NAME=VALUE`, where both parts may hold `=`.
    pub fn assign(&mut self, assignment: &str) -> Result<&mut Self> {
        let is_known = |name: &str| match &self.subject {
            Subject::Fmu(single) => has_name(single.fmu.description(), name),
            Subject::System(spec) => spec.has_variable(name),
        };
        let mut splits = assignment.match_indices('=').map(|(at, _)| {
            let (name, value) = (&assignment[..at], &assignment[at + 1..]);
            // In `s = a` the spaces belong to the sign, and in `s= a` to the text.
            (name.trim(), if name.ends_with(' ') { value.trim_start() } else { value })
        });
        match splits.clone().find(|(name, _)| is_known(name)).or_else(|| splits.next()) {
            Some((name, value)) => self.start_value(name, value),
            None => Err(Error::input(format!("a start value is NAME=VALUE, not `{assignment}`"))),
        }
    }

    /// Records just these variables. Default: the file's choice, or the outputs.
    ///
    /// Each is a name, an element or a pattern, as for [`Options::record`]. In a system a pattern is
    /// matched against the whole of `COMPONENT.NAME`.
    pub fn record(&mut self, names: &[&str]) -> Result<&mut Self> {
        match &mut self.subject {
            Subject::Fmu(single) => single.recorded = names.iter().map(|&it| it.into()).collect(),
            Subject::System(spec) => spec.record_named(names)?,
        }
        Ok(self)
    }

    /// Makes one FMU go on from a saved state: see [`Options::initial_state`].
    pub fn initial_fmu_state(&mut self, state: FmuState) -> Result<&mut Self> {
        self.single()?.initial_state = Some(state);
        Ok(self)
    }

    /// Whether the [`Summary`] holds one FMU's state at the stop time. Default: no.
    pub fn final_fmu_state(&mut self, wanted: bool) -> Result<&mut Self> {
        self.single()?.saves_state = wanted;
        Ok(self)
    }

    fn single(&mut self) -> Result<&mut Single> {
        match &mut self.subject {
            Subject::Fmu(single) => Ok(single),
            Subject::System(_) => {
                Err(Error::input("a system has no saved state, only one FMU").in_file(&self.path))
            }
        }
    }

    /// In a system these act on every FMU that they can apply to, and overrule the file.
    pub fn solver(&mut self, choices: SolverChoices) -> Result<&mut Self> {
        if let Subject::System(spec) = &self.subject {
            spec.check_quanta(&choices)?;
        } else if choices.automatic_step {
            let cause = "automatic steps follow the error in links, and one FMU alone has none";
            return Err(Error::input(cause));
        }
        self.choices.solver = choices;
        Ok(self)
    }

    /// Makes later runs finer, to check an earlier one: each FMU gets 1/100 of its tolerance and
    /// quanta, or 1/10 of its step. The times of the rows stay as they are.
    pub fn refine(&mut self) -> Result<Refinement> {
        let span = self.span()?;
        let mut refinement = Refinement::default();
        let mut count = |name: &str, is_refined| match is_refined {
            true => refinement.refined += 1,
            false => refinement.unchanged.push(name.to_owned()),
        };
        match &self.subject {
            Subject::Fmu(single) => count("", single.finer_solver(&self.choices, span).is_some()),
            Subject::System(spec) => {
                for part in spec.parts.iter().filter(|part| part.model().is_some()) {
                    count(
                        &part.name,
                        model::finer_solver(spec, part, &self.choices, span).is_some(),
                    );
                }
            }
        }
        self.choices.is_refined = true;
        Ok(refinement)
    }

    /// The most threads that work at once in a system. The results are the same for any number. Default: 1.
    pub fn threads(&mut self, threads: usize) -> &mut Self {
        self.choices.threads = Some(threads);
        self
    }

    /// Whether a system's events are reported. Default: yes.
    pub fn events(&mut self, wanted: bool) -> &mut Self {
        self.choices.drops_events = !wanted;
        self
    }

    /// Changes the options of every FMU, such as its logging, after all other choices.
    pub fn adjust(
        &mut self,
        change: impl Fn(Options) -> Options + Send + Sync + 'static,
    ) -> &mut Self {
        self.choices.adjustment = Some(Arc::new(change));
        self
    }

    /// Receives the FMUs' messages, in a system each after its component's name. Default: they are
    /// dropped.
    pub fn log(&mut self, log: impl Fn(&str) + Send + Sync + 'static) -> &mut Self {
        self.choices.log = Some(Arc::new(log));
        self
    }

    /// Tells `monitor` of every call into a model, and lets it stop the run.
    pub fn monitor(&mut self, monitor: impl Monitor + 'static) -> &mut Self {
        self.choices.monitor = Some(Arc::new(monitor));
        self
    }

    /// Makes this process the node of that name in the system's file, which then runs only its own
    /// components. Call it after all other choices, for the nodes must agree on them. `insecure`
    /// allows addresses other than loopback without TLS.
    #[cfg(feature = "distributed")]
    pub fn node(&mut self, name: &str, insecure: bool) -> Result<&mut Self> {
        let span = self.span()?;
        let Subject::System(spec) = &mut self.subject else {
            return Err(Error::input("one FMU has no nodes").in_file(&self.path));
        };
        spec.member = Some(crate::node::Member::choose(spec, name, insecure, &self.choices, span)?);
        Ok(self)
    }

    /// Runs it, and gives `sink` the results as they come. After a failure it has all before that.
    pub fn run(&self, sink: &mut dyn Sink) -> Summary {
        match (&self.subject, self.span()) {
            (Subject::Fmu(single), Ok(span)) => single.run(&self.choices, span, sink),
            (Subject::System(spec), Ok(span)) => coupled::run(spec, &self.choices, span, sink),
            (subject, Err(error)) => Summary {
                is_of_system: matches!(subject, Subject::System(_)),
                ..Summary::new(Err(error), f64::NAN)
            },
        }
    }

    /// Runs it, and keeps all results in memory.
    pub fn results(&self) -> Result<Results> {
        let mut results = Results::default();
        self.run(&mut results).ending.map(|_| results)
    }
}

impl Choices {
    /// Adds the log, whose messages begin with `prefix`, and then the user's own changes.
    pub(crate) fn finish(&self, mut options: Options, prefix: String) -> Options {
        if let Some(log) = self.log.clone() {
            options = options.log(move |message| log(&format!("{prefix}{message}")));
        }
        self.adjustment.iter().fold(options, |options, adjust| adjust(options))
    }
}

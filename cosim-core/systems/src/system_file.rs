//! Reads `system.toml`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use cosim_core::Command;
use fmu_wrap::qss::Method;
use fmu_wrap::{InterfaceType, Perturbation, Sending, Table, Threshold, Value, ValueType};

use crate::SolverChoices;
use crate::document::{self, Item};
use crate::grouping::Wish;
use crate::links;
use crate::source::Source;
use crate::spec::{ChannelSpec, End, Kind, Model, Part, Result, Spec, Wire, locate, unknown};
use crate::{mend, size};

const VERSION: u64 = 1;

const SYSTEM_KEYS: &[&str] = &[
    "version",
    "start_time",
    "stop_time",
    "output_interval",
    "output_variable",
    "component",
    "link",
    "node",
    "network",
    "group",
];
const SOLVER_KEYS: &[&str] = &[
    "solver",
    "interface_type",
    "tolerance",
    "quantum",
    "step_size",
    "fixed_step",
    "event_tolerance",
    "event_mode",
];
const COMPONENT_KEYS: &[&str] = &["output_variable", "time_unit", "node", "lookahead"];
const FMU_KEYS: &[&str] = &[
    "model",
    "library",
    "start_value",
    "input_file",
    "watch",
    "send",
    "perturb",
    "single_derivatives",
    "share_library",
    "group",
];
const CHANNEL_KEYS: &[&str] =
    &["type", "delay", "jitter", "loss", "bit_error_rate", "drop_corrupted", "reorder", "seed"];
/// As in the protocol of outside simulators.
const CHANNEL_TYPES: &[(&str, ValueType)] = &[
    ("number", ValueType::Float64),
    ("integer", ValueType::Int64),
    ("boolean", ValueType::Boolean),
    ("text", ValueType::String),
    ("bytes", ValueType::Binary),
];
const LINK_KEYS: &[&str] = &["from", "to", "delay", "scale", "offset", "initial", "convert_units"];
const PATH_KEYS: &[&str] =
    &["fmu", "library", "table", "input_file", "authority", "certificate", "key"];

type ReadKind = fn(&mut Reader, Item) -> Result<Kind>;

/// The key that makes a component of each kind, the other keys of that kind, and its reader.
const KINDS: &[(&str, &[&[&str]], ReadKind)] = &[
    ("fmu", &[FMU_KEYS, SOLVER_KEYS], Reader::fmu),
    ("table", &[&["interpolate"]], Reader::table),
    ("channel", &[], Reader::channel),
    ("command", &[&["answer_timeout"]], Reader::command),
];

struct Reader {
    spec: Spec,
    /// Paths are relative to this.
    folder: PathBuf,
}

pub(crate) fn read(path: &Path) -> Result<Spec> {
    let source = Source::read(path, path.display().to_string())?
        .edited(|text| mend::mended(text, PATH_KEYS));
    let document = document::parse(&source)?;
    let root = Item::root(&document, &source);
    if let Some(version) = root.get("version")
        && version.whole()? != VERSION
    {
        return Err(version.refuse(format!("this fmu-qss reads version {VERSION} of the file")));
    }
    root.allow(&[SYSTEM_KEYS, SOLVER_KEYS])?;
    size::check(root)?;

    let folder = path.parent().unwrap_or(path).to_owned();
    let mut reader = Reader { spec: Spec::default(), folder };
    match reader.system(root) {
        Ok(()) => Ok(reader.spec),
        // A guess at the encoding may be the cause of the error.
        Err(error) => Err(reader.spec.warnings.iter().fold(error, |error, warning| {
            fmu_wrap::Error::input(format!("{error}\nwarning: {warning}"))
        })),
    }
}

impl Reader {
    fn system(&mut self, root: Item) -> Result {
        self.spec.times = [
            root.read("start_time", Item::number)?,
            root.read("stop_time", Item::number)?,
            root.read("output_interval", Item::positive)?,
        ];
        self.spec.solver = solver(root)?;
        self.spec.group = root.read("group", wish)?.unwrap_or_default();
        (self.spec.nodes, self.spec.network) = crate::node::read(root, &self.folder)?;
        for component in root.read("component", Item::entries)?.unwrap_or_default() {
            self.component(component)?;
        }
        if self.spec.parts.is_empty() {
            return Err(root.refuse("the system is empty: it needs a [component.NAME]"));
        }
        for link in root.get("link").map(Item::elements).unwrap_or_default() {
            self.link(link)?;
        }
        links::convert_columns(&mut self.spec)?;
        self.spec.check_quanta(&self.spec.solver)?;
        if let Some(names) = root.read("output_variable", Item::names)? {
            self.spec.record_only(&names)?;
        }
        Ok(())
    }

    fn path(&self, item: Item) -> Result<PathBuf> {
        Ok(self.folder.join(item.text()?.trim().replace('\\', "/")))
    }

    fn component(&mut self, item: Item) -> Result {
        let kinds: Vec<_> = KINDS.iter().map(|&(key, ..)| key).collect();
        let given: Vec<_> = KINDS.iter().filter(|(key, ..)| item.get(key).is_some()).collect();
        let [&(key, keys, read_kind)] = given[..] else {
            let of_any_kind = KINDS.iter().flat_map(|&(_, keys, _)| keys.iter().copied());
            item.allow(&of_any_kind.chain([&kinds[..], COMPONENT_KEYS]).collect::<Vec<_>>())?;
            let (name, kinds) = (item.key, kinds.join(", "));
            return Err(item.refuse(format!("`{name}` needs exactly one of the keys {kinds}")));
        };
        item.allow(&[&[&[key][..], COMPONENT_KEYS], keys].concat())?;
        let mut part = Part::new(String::new(), item.origin(), read_kind(self, item)?);
        part.time_unit = item.read("time_unit", Item::positive)?.unwrap_or(1.0);
        part.lookahead = item.read("lookahead", Item::positive)?;
        let recorded = item.read("output_variable", Item::names)?;
        let node = item.get("node").map(|node| self.node(node)).transpose()?;
        for name in item.expand(item.key)? {
            let part = Part { name, node, ..part.clone() };
            match &recorded {
                Some(names) => self.spec.add_recording(part, names)?,
                None => _ = self.spec.add(part)?,
            }
        }
        Ok(())
    }

    fn node(&self, item: Item) -> Result<usize> {
        let (name, names) = (item.text()?, self.spec.nodes.iter().map(|node| node.name.as_str()));
        let place = names.clone().position(|known| known == name);
        place.ok_or_else(|| item.refuse(unknown("node", name, names)))
    }

    fn fmu(&mut self, item: Item) -> Result<Kind> {
        let file = item.need("fmu")?;
        let libraries = item.get("library").map(Item::elements).unwrap_or_default();
        let libraries =
            libraries.into_iter().map(|it| self.path(it)).collect::<Result<Vec<_>>>()?;
        let name = item.get("model").map(Item::text).transpose()?;
        let fmu = self.spec.open_or_export(&self.path(file)?, name, &libraries);
        let fmu = fmu.map_err(|error| file.refuse(error))?;
        let mut model = Model::new(fmu.clone());
        let check = |name: &str, item: Item| {
            locate(fmu.description(), name).map(drop).map_err(|error| item.refuse(error))
        };
        let by_name = |key, is_leaf| item.get(key).map_or(Ok(Vec::new()), |it| it.by_name(is_leaf));

        model.solver = solver(item)?;
        for state in model.solver.quantum.iter().filter_map(|(state, _)| state.as_ref()) {
            check(state, item.need("quantum")?)?;
        }
        model.single_derivatives = item.read("single_derivatives", Item::flag)?.unwrap_or(false);
        model.share_library = item.read("share_library", Item::flag)?.unwrap_or(false);
        model.group = item.read("group", wish)?;
        model.input_table = item.get("input_file").map(|it| self.read_table(it)).transpose()?;
        for (name, value) in by_name("start_value", |it| !it.is_table())? {
            self.spec.warnings.extend(value.doubt().map(|doubt| doubt.to_string()));
            model.set(name, value.value()?).map_err(|error| value.refuse(error))?;
        }
        for (name, policy) in by_name("send", is_policy)? {
            fmu.description().port(&name).map_err(|error| policy.refuse(error))?;
            model.sendings.push((name, sending(policy)?));
        }
        for port in item.read("perturb", Item::entries)?.unwrap_or_default() {
            port.allow(&[&["add", "reset"]])?;
            let [action] = port.entries()?[..] else {
                return Err(port.must_be(r#"{ add = "STATE" } or { reset = "STATE" }"#));
            };
            check(action.text()?, action)?;
            let how = if action.key == "add" { Perturbation::Add } else { Perturbation::Reset };
            model.perturbations.push((port.key.to_owned(), action.text()?.to_owned(), how));
        }
        model.watches = item.read("watch", watches)?.unwrap_or_default();
        Ok(Kind::Fmu(Box::new(model)))
    }

    fn read_table(&mut self, item: Item) -> Result<Table> {
        let path = self.path(item)?;
        let table = Table::read(&path).map_err(|error| item.refuse(error))?;
        self.spec.files.push(path);
        Ok(table)
    }

    fn table(&mut self, item: Item) -> Result<Kind> {
        let interpolates = item.read("interpolate", Item::flag)?.unwrap_or(true);
        let table = self.read_table(item.need("table")?)?.with_bare_names();
        self.spec.warnings.extend(table.warning());
        Ok(Kind::Table { table, interpolates })
    }

    fn channel(&mut self, item: Item) -> Result<Kind> {
        let item = item.need("channel")?;
        item.allow(&[CHANNEL_KEYS])?;
        let number = |key| item.read(key, Item::number).map(Option::unwrap_or_default);
        let flag = |key| item.read(key, Item::flag).map(Option::unwrap_or_default);
        Ok(Kind::Channel(ChannelSpec {
            value_type: item.read("type", |it| it.choice(CHANNEL_TYPES))?,
            delay: number("delay")?,
            jitter: number("jitter")?,
            loss: number("loss")?,
            bit_error_rate: number("bit_error_rate")?,
            drop_corrupted: flag("drop_corrupted")?,
            reorder: flag("reorder")?,
            seed: item.read("seed", Item::whole)?.unwrap_or(0),
        }))
    }

    fn command(&mut self, item: Item) -> Result<Kind> {
        let line = item.need("command")?;
        let words = line.elements().into_iter().map(Item::text).collect::<Result<Vec<_>>>();
        let (false, Ok([program, arguments @ ..])) = (line.is_text(), words.as_deref()) else {
            return Err(
                line.must_be(r#"a list such as ["./network", "--fast"]: no shell splits it"#)
            );
        };
        let command = Command::new(program).args(arguments).folder(&self.folder);
        let limit = item.read("answer_timeout", Item::positive)?;
        let limit = limit.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
        Ok(Kind::Command(limit.into_iter().fold(command, Command::answer_timeout)))
    }

    /// Text is read in the type of the variable that gets it, as a start value is.
    fn value_for(&self, (part, port): &End, item: Item) -> Result<Value> {
        let variable = self.spec.parts[*part].variable(port);
        match (variable.filter(|it| it.value_type() != ValueType::String), item.as_text()) {
            (Some(variable), Some(text)) => {
                variable.parse(text).map_err(|error| item.refuse(error))
            }
            _ => item.value(),
        }
    }

    fn link(&mut self, item: Item) -> Result {
        item.allow(&[LINK_KEYS])?;
        let ends = |key| -> Result<Vec<_>> {
            let names = item.need(key)?.names()?.into_iter();
            names.map(|(name, at)| self.spec.split(&name).map_err(|it| at.refuse(it))).collect()
        };
        let (sources, targets) = (ends("from")?, ends("to")?);
        if targets.is_empty() || sources.len() != 1 && sources.len() != targets.len() {
            let (from, to) = (sources.len(), targets.len());
            return Err(item.refuse(format!("cannot link {from} outputs to {to} inputs")));
        }
        for (from, to) in sources.into_iter().cycle().zip(targets) {
            let initial = item.get("initial").map(|it| self.value_for(&to, it)).transpose()?;
            self.spec.wires.push(Wire {
                from,
                to,
                origin: item.origin(),
                delay: item.read("delay", Item::number)?.unwrap_or(0.0),
                scale: item.read("scale", Item::number)?.unwrap_or(1.0),
                offset: item.read("offset", Item::number)?.unwrap_or(0.0),
                initial,
                converts_units: item.read("convert_units", Item::flag)?.unwrap_or(true),
                adaptation: None,
            });
        }
        Ok(())
    }
}

fn solver(item: Item) -> Result<SolverChoices> {
    let methods: Vec<_> = Method::ALL.iter().map(|&method| (method.name(), method)).collect();
    let mut quantum = Vec::new();
    for entry in item.get("quantum").map(Item::elements).unwrap_or_default() {
        if !entry.is_table() {
            quantum.push((None, entry.positive()?));
            continue;
        }
        for (state, size) in entry.by_name(|it| !it.is_table())? {
            quantum.push((Some(state), size.positive()?));
        }
    }
    let step = item.get("step_size");
    let automatic_step = step.and_then(Item::as_text) == Some("auto");
    Ok(SolverChoices {
        solver: item.get("solver").map(|it| it.choice(&methods)).transpose()?,
        interface_type: item.read("interface_type", |it| {
            it.choice(&[("me", InterfaceType::ModelExchange), ("cs", InterfaceType::CoSimulation)])
        })?,
        tolerance: item.read("tolerance", Item::positive)?,
        step_size: step.filter(|_| !automatic_step).map(Item::positive).transpose()?,
        automatic_step,
        fixed_step: item.read("fixed_step", Item::flag)?,
        event_tolerance: item.read("event_tolerance", Item::positive)?,
        event_mode: item.read("event_mode", Item::flag)?,
        quantum,
    })
}

fn wish(item: Item) -> Result<Wish> {
    match item.flag() {
        Ok(true) => Ok(Wish::Named(String::new())),
        Ok(false) => Ok(Wish::Apart),
        Err(_) => item
            .text()
            .map(|name| Wish::Named(name.to_owned()))
            .map_err(|_| item.must_be("a name, true or false")),
    }
}

/// A list of conditions, or a table that names their ports.
fn watches(item: Item) -> Result<Vec<Threshold>> {
    let condition = |it: Item| it.text()?.parse::<Threshold>().map_err(|error| it.refuse(error));
    match item.is_table() {
        true => item.entries()?.into_iter().map(|it| Ok(condition(it)?.named(it.key))).collect(),
        false => item.elements().into_iter().map(condition).collect(),
    }
}

/// Tells a policy from the next part of a dotted name.
fn is_policy(item: Item) -> bool {
    let is_setting = |it: &Item| it.key == "on" || it.unquoted().is_some();
    item.entries().map_or(true, |entries| entries.is_empty() || entries.iter().any(is_setting))
}

fn sending(item: Item) -> Result<Sending> {
    let occasions = [("change", Sending::ON_CHANGE), ("events", Sending::AT_EVENTS)];
    if item.is_text() {
        return item.called("occasion").choice(&occasions);
    }
    item.allow(&[&["on", "period", "quantum", "slope"]])?;
    let sending = match (item.get("on"), item.get("period"), item.get("quantum")) {
        (Some(on), None, None) => on.called("occasion").choice(&occasions)?,
        (None, Some(period), None) => Sending::sampled(period.positive()?),
        (None, None, Some(quantum)) => Sending::quantum(quantum.positive()?),
        _ => return Err(item.must_be("a table with exactly one of on, period and quantum")),
    };
    let has_slope = item.read("slope", Item::flag)?.unwrap_or(false);
    Ok(if has_slope { sending.with_slope() } else { sending })
}

//! What the project's other crates share with this one. It is no part of the stable interface, so
//! they depend on its exact version.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use crate::cs::CommunicationStep;
use crate::description::BaseUnit;
pub use crate::fmu::Package;
use crate::wrapper::sending::When;
use crate::wrapper::setup;
use crate::{
    Causality, Error, InterfaceType, ModelDescription, Options, Port, Sending, Table, Value, fmu,
    table, text,
};

/// Text in whichever encoding it was saved.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    text::decode(bytes)
}

/// Whether [`decode`] has to guess at the encoding.
pub fn is_encoding_guessed(bytes: &[u8]) -> bool {
    text::is_encoding_guessed(bytes)
}

/// The warning for a value that rests on that guess.
pub fn guess_warning(value: &str) -> String {
    text::guess_warning(value)
}

/// Reads a file of at most `limit` bytes. The error does not name it.
pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, Error> {
    text::read_file(path, limit)
}

/// A number as people type or paste it, or else what was expected.
pub fn number(text: &str) -> Result<f64, &'static str> {
    text::number(text)
}

/// A warning if any of a table's text rests on a guess at the encoding.
pub fn doubt(table: &Table) -> Option<String> {
    (0..table.names().len()).find_map(|column| table.doubt(column))
}

/// The table with the column `speed [m/s]` called `speed`.
pub fn with_bare_names(table: Table) -> Table {
    table.with_bare_names()
}

/// The name and the unit of each column of such a table that has a unit.
pub fn column_units(table: &Table) -> impl Iterator<Item = (&str, &str)> {
    let names = table.names().iter().enumerate();
    names.filter_map(|(column, name)| Some((name.as_str(), table.unit(column)?)))
}

/// A table's column as scalars of a port's type.
pub fn read_column(table: &Table, column: usize, port: &Port) -> Result<Vec<Value>, Error> {
    let model = ModelDescription::of_ports([(port.clone(), Causality::Input, None)].into_iter());
    table.values(column, &model.variables()[0], None)
}

/// Whether two units differ at most in spelling.
pub fn is_same_unit(a: &str, b: &str) -> bool {
    table::is_same_unit(a, b)
}

/// The variables that a table's columns name, up to the first that names none.
pub fn column_variables<'a>(table: &Table, model: &'a ModelDescription) -> Vec<&'a str> {
    let Ok(table) = table.with_vectors_joined(model) else { return Vec::new() };
    let variables = (0..table.names().len()).map_while(|column| table.variable(column, model).ok());
    variables.map(|index| model.variables()[index].name()).collect()
}

/// The places among the variables of those that are continuous states. FMI 1 names none.
pub fn states(model: &ModelDescription) -> impl Iterator<Item = usize> {
    model.state_variables()
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn suggest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    crate::error::suggest(name, candidates)
}

/// The port that a variable would have, with an array at its default size.
pub fn port_of(model: &ModelDescription, variable: &str) -> Result<Port, Error> {
    let index = model.lookup(variable)?;
    Ok(Port::of(model, index, model.start_len(index)))
}

/// A port in the unit with these exponents of kg, m, s, A, K, mol, cd and rad, whose values in SI
/// are `factor * value + offset`.
pub fn port_in_unit(unit: &str, exponents: [i32; 8], factor: f64, offset: f64) -> Port {
    let mut port = Port::continuous(unit).with_unit(unit);
    port.base_unit = Some(BaseUnit { exponents, factor, offset });
    port
}

/// A unit whose values in SI are `factor * value + offset`.
#[derive(Clone, Copy, Debug)]
pub struct SiUnit {
    /// Of kg, m, s, A, K, mol, cd and rad.
    pub exponents: [i32; 8],
    /// The factor.
    pub factor: f64,
    /// The offset.
    pub offset: f64,
}

/// A port's unit in terms of SI, if that is declared.
pub fn si_unit(port: &Port) -> Option<SiUnit> {
    port.base_unit.map(|BaseUnit { exponents, factor, offset }| SiUnit {
        exponents,
        factor,
        offset,
    })
}

/// The port with what else only a description can give it, to copy one from another machine.
pub fn shaped(mut port: Port, len: Option<usize>, is_continuous: bool, si: Option<SiUnit>) -> Port {
    (port.array_len, port.is_continuous) = (len, is_continuous);
    port.base_unit =
        si.map(|SiUnit { exponents, factor, offset }| BaseUnit { exponents, factor, offset });
    port
}

/// What tells a model from others, whichever platform it was built for.
pub fn fingerprint(model: &ModelDescription) -> String {
    let names = (model.model_name(), model.instantiation_token());
    format!("{:?}", (names, model.default_experiment(), model.variables()))
}

/// How the FMU will be stepped, or `None` under Model Exchange.
pub fn communication_step(
    model: &ModelDescription,
    options: &Options,
) -> Option<CommunicationStep> {
    let (start, _) = setup::span(model, options).ok()?;
    (setup::interface(model, options) == InterfaceType::CoSimulation)
        .then(|| CommunicationStep::new(model, options, start))
}

/// The time between a port's messages, if it is sampled.
pub fn period(sending: Sending) -> Option<f64> {
    if let When::Sampled(period) = sending.when { Some(period) } else { None }
}

/// How the path of every temporary folder of this process begins, and that of no other process.
/// With it a program can remove what a crashing FMU leaves behind.
pub fn temporary_prefix() -> PathBuf {
    fmu::temporary_prefix()
}

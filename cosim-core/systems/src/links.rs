//! What the files of a system tell about its links, and the ports alone do not.

use std::collections::HashMap;

use fmu_qss_text::subscripts;
use fmu_wrap::{Port, Table};

use crate::spec::{End, Kind, Result, Spec, Wire};

/// Converts each column of a table to the unit of the FMU's input that it drives. Only that FMU can
/// say what the column's unit means.
pub(crate) fn convert_columns(spec: &mut Spec) -> Result {
    let mut units = HashMap::<usize, HashMap<_, _>>::new();
    let checked = || spec.wires.iter().enumerate().filter(|(_, wire)| wire.converts_units);
    let mut onward = HashMap::<usize, Vec<_>>::new();
    for (place, wire) in checked() {
        if matches!(spec.parts[wire.from.0].kind, Kind::Channel(_)) {
            onward.entry(wire.from.0).or_default().push((place, wire));
        }
    }
    // Each wire comes with the port at which its signal began, and whether it is as it was there.
    let mut waiting: Vec<_> = checked().rev().map(|it| (&it.1.from, true, it)).collect();
    let mut conversions = Vec::new();
    while let Some((from, is_unscaled, (place, wire))) = waiting.pop() {
        let Kind::Table { table, .. } = &spec.parts[from.0].kind else { continue };
        let stays_unscaled = is_unscaled && (wire.scale, wire.offset) == (1.0, 0.0);
        let next = onward.remove(&wire.to.0).into_iter().flatten();
        waiting.extend(next.map(|next| (from, stays_unscaled, next)));
        let units = units.entry(from.0).or_insert_with(|| column_units(table));
        let target = &spec.parts[wire.to.0];
        let Some((given, input)) = units.get(from.1.as_str()).zip(target.variable(&wire.to.1))
        else {
            continue;
        };
        let conversion = input.conversion_from(given);
        let Some(conversion) = conversion.filter(|&it| is_unscaled || it == (1.0, 0.0)) else {
            return Err(wire.origin.refuse(format!(
                "`{}.{}` takes `{}`, and the column `{}` is in `{given}`; \
                 convert it with `scale` and `offset`, and set `convert_units = false`",
                target.name,
                wire.to.1,
                input.unit().unwrap_or_default(),
                from.1
            )));
        };
        conversions.push((place, conversion));
    }
    for (place, (scale, offset)) in conversions.into_iter().filter(|it| it.1 != (1.0, 0.0)) {
        let wire = &mut spec.wires[place];
        (wire.scale, wire.offset) = (wire.scale * scale, wire.scale * offset + wire.offset);
    }
    Ok(())
}

/// The unit of each column that has one. The column `v[1]` also gives that of the array `v`.
fn column_units(table: &Table) -> HashMap<&str, &str> {
    let names = table.names().iter().enumerate();
    let units = names.filter_map(|(column, name)| Some((name.as_str(), table.unit(column)?)));
    let arrays = units.clone().filter_map(|(name, unit)| Some((subscripts::split(name)?.0, unit)));
    arrays.chain(units).collect()
}

/// Warnings about the links that will run, but perhaps not as their author meant.
pub(crate) fn doubts(spec: &Spec) -> Vec<String> {
    let mut doubts = Vec::new();
    for wire in &spec.wires {
        let found = [unit_doubt(spec, wire), start_doubt(spec, wire)].into_iter().flatten();
        doubts.extend(found.map(|doubt| wire.origin.refuse(doubt).to_string()));
    }
    // One entry of a file may stand for thousands of links.
    doubts.dedup();
    doubts
}

fn port(spec: &Spec, (part, name): &End) -> Option<Port> {
    spec.parts[*part].model()?.fmu.description().port(name).ok()
}

fn unit_doubt(spec: &Spec, wire: &Wire) -> Option<String> {
    spec.parts[wire.to.0].variable(&wire.to.1).filter(|_| wire.converts_units)?.unit()?;
    spec.parts[wire.from.0].variable(&wire.from.1)?.unit()?;
    let (from, to) = (port(spec, &wire.from)?, port(spec, &wire.to)?);
    from.defined_unit()?.doubt(to.defined_unit()?)
}

fn start_doubt(spec: &Spec, wire: &Wire) -> Option<String> {
    let (model, name) = (spec.parts[wire.from.0].model()?.fmu.description(), &wire.from.1);
    let is_once = wire.adaptation.as_ref().is_some_and(|it| it.is_once);
    let is_wanted = wire.initial.is_none() && wire.delay == 0.0 && !is_once;
    (is_wanted && model.variable(name).is_some() && !model.is_readable_before_start(name)).then(|| {
        format!(
            "FMI 2 does not let `{name}` be read during initialization, so the input gets it at the \
             start time and initializes with its own start value"
        )
    })
}

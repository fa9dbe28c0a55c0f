//! Where an exporter departs from what it declares, in ways that no call reveals.

use super::ModelDescription;
use crate::unit::Declaration;

impl ModelDescription {
    fn is_from(&self, tool: &str, detail: &str) -> bool {
        self.generation_tool().is_some_and(|name| name.starts_with(tool) && name.contains(detail))
    }

    /// After a time event in Event Mode, Dymola's solvers first finish their step as if there had
    /// been none. Left to handle the event themselves, they do it right.
    pub(crate) fn has_faulty_event_mode(&self) -> bool {
        self.is_from("Dymola", "")
    }

    /// Dymola's inline solvers keep a part of their state outside the snapshot.
    pub(crate) fn has_faulty_snapshots(&self) -> bool {
        self.is_from("Dymola", "Inline integration")
    }

    /// OpenModelica's bytes hold neither its clocks nor the values of its parameters. MapleSim's
    /// crash any instance but the one that wrote them.
    pub(crate) fn has_faulty_serialized_states(&self) -> bool {
        self.has_faulty_snapshots() || self.is_from_openmodelica() || self.is_from("MapleSim", "")
    }

    /// CasADi's FMUs act only when an indicator falls, and take any negative reading for that. The
    /// search for a rise would make such readings, and the next event would then repeat the last.
    pub(crate) fn mistakes_rises_for_falls(&self) -> bool {
        self.is_from("CasADi", "")
    }

    pub(crate) fn is_from_openmodelica(&self) -> bool {
        self.is_from("OpenModelica", "")
    }

    /// OpenModelica's first attempt can meet a temperature or a pressure that is still zero, and
    /// leaves better values for the next. The Modelica library's SpringDamperSystem needs a third.
    pub(crate) fn initialization_attempts(&self) -> u32 {
        if self.is_from_openmodelica() { 3 } else { 1 }
    }

    /// The tolerance to declare for a run of this length. OpenModelica switches a relation 1e-4
    /// tolerances late, in seconds if it is one of time, and that can be the whole of a short run.
    pub(crate) fn tolerance_to_declare(&self, tolerance: f64, length: f64) -> f64 {
        let delays = self.is_from_openmodelica() && length > 0.0;
        if delays { tolerance * (1e4 * length).min(1.0) } else { tolerance }
    }

    /// OpenModelica does so for an output whose derivative has an initial equation, and counts it once.
    pub(super) fn may_list_a_state_twice(&self) -> bool {
        self.is_from_openmodelica()
    }

    /// These give any variable in Initialization Mode, though FMI 2 does not ask them to.
    pub(super) fn answers_every_read(&self) -> bool {
        self.is_from_openmodelica() || self.is_from("Dymola", "")
    }

    /// OpenModelica defines `degC` as the kelvin, with no offset.
    pub(super) fn correct_unit(&self, unit: &mut Declaration) {
        if let Some(si) = unit.si.as_mut().filter(|si| si.offset == 0.0)
            && unit.name == "degC"
            && self.is_from_openmodelica()
        {
            si.offset = 273.15;
        }
    }

    /// OpenModelica's are 0.
    pub(crate) fn has_faulty_output_derivatives(&self) -> bool {
        self.is_from_openmodelica()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_that_openmodelica_lists_twice_is_one() {
        for (tool, states) in [("OpenModelica Compiler", 1), ("another", 2)] {
            let xml = format!(
                r#"<fmiModelDescription fmiVersion="2.0" generationTool="{tool}"><ModelVariables>
                <ScalarVariable name="T" valueReference="0"><Real/></ScalarVariable>
                <ScalarVariable name="der(T)" valueReference="1"><Real derivative="1"/></ScalarVariable>
                </ModelVariables><ModelStructure><Derivatives><Unknown index="2"/><Unknown index="2"/>
                </Derivatives></ModelStructure></fmiModelDescription>"#
            );
            assert_eq!(ModelDescription::parse(xml.as_bytes()).unwrap().state_count(), states);
        }
    }

    #[test]
    fn exporters_are_told_by_the_names_that_they_write() {
        for (tool, expected) in [
            ("Dymola Version 2025x (Co-simulation using Cvode)", [true, false, false]),
            (
                "Dymola Version 2025x (using Inline integration method Explicit Euler)",
                [true, true, false],
            ),
            ("OpenModelica Compiler v1.24.0", [false, false, true]),
            ("20-sim", [false; 3]),
        ] {
            let xml = format!(r#"<fmiModelDescription fmiVersion="2.0" generationTool="{tool}"/>"#);
            let model = ModelDescription::parse(xml.as_bytes()).unwrap();
            let faults = [
                model.has_faulty_event_mode(),
                model.has_faulty_snapshots(),
                model.has_faulty_output_derivatives(),
            ];
            assert_eq!(faults, expected, "{tool}");
        }
    }
}

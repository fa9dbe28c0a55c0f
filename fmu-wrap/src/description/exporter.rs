//! What some exporters declare, but get wrong in ways that no call reveals.

use super::ModelDescription;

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

    /// OpenModelica's are 0.
    pub(crate) fn has_faulty_output_derivatives(&self) -> bool {
        self.is_from("OpenModelica", "")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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

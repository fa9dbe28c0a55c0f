//! Seeded property tests of the two readers of systems.

use std::fs;

use fmu_wrap::ErrorKind;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::spec::{Result, Spec};
use crate::{mend, ssp, system_file};

const MODEL: &str = r#"<fmiModelDescription fmiVersion="3.0"><ModelVariables>
    <Float64 name="u" valueReference="1" causality="input" start="0"/>
    <Float64 name="y" valueReference="2" causality="output"/>
</ModelVariables></fmiModelDescription>"#;

const PIECES: [&str; 18] = [
    "a = ", "fmu = ", "[t]", "\n", "\"", "'", "\"\"\"", "“", "”", "\\", "#", "1", ".5", ",", "[",
    "]", "True", "é",
];

/// A scale and an offset. Small whole numbers compose exactly.
type Step = (i8, i8);

fn read(name: &str, text: &str) -> Result<Spec> {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("m")).unwrap();
    fs::write(folder.path().join("m/modelDescription.xml"), MODEL).unwrap();
    let path = folder.path().join(name);
    fs::write(&path, text).unwrap();
    if name.ends_with("ssd") { ssp::read_description(&path) } else { system_file::read(&path) }
}

/// A chain of components, each linked to the next.
fn chain(length: usize, scale: f64) -> String {
    format!(
        r#"stop_time = 1
        [component."c{{1..{length}}}"]
        fmu = "m"
        start_value = {{ u = 2 }}
        send = {{ y = {{ period = 0.5 }} }}
        watch = ["y >= 1"]
        [[link]]
        from = "c{{1..{}}}.y"
        to = "c{{2..{length}}}.u"
        scale = {scale:e}"#,
        length - 1
    )
}

/// A source whose signal takes each step on its way into one more nested system.
fn nest(steps: &[Step]) -> String {
    let mut inner = r#"<Component name="e" source="m"/>"#.to_owned();
    for (level, (factor, offset)) in steps.iter().enumerate().rev() {
        let (source, start) = match level {
            0 => (r#"<Component name="s" source="m"/>"#, r#"startElement="s" startConnector="y""#),
            _ => ("", r#"startConnector="u""#),
        };
        inner = format!(
            r#"<System name="e"><Connectors><Connector name="u" kind="input"/></Connectors>
            <Elements>{source}{inner}</Elements>
            <Connections><Connection {start} endElement="e" endConnector="u">
            <LinearTransformation factor="{factor}" offset="{offset}"/>
            </Connection></Connections></System>"#
        );
    }
    format!("<SystemStructureDescription>{inner}</SystemStructureDescription>")
}

const ODD_WORDS: [&str; 14] =
    ["", "0", "-1", "1e999", "nan", "u", "y", "e", "é", "\"", "{", "[", "<", "\n"];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn mending_keeps_the_lines_and_leaves_toml_alone(pieces in vec(select(&PIECES[..]), 0..12)) {
        let text = pieces.concat();
        let mended = mend::mended(&text, &["fmu"]);
        prop_assert_eq!(mended.matches('\n').count(), text.matches('\n').count());
        if !text.contains('\\') && toml::de::DeTable::parse(&text).is_ok() {
            prop_assert_eq!(mended, text);
        }
    }

    #[test]
    fn ranges_pair_up_and_numbers_read_back(length in 2..30usize, scale in prop::num::f64::NORMAL) {
        let spec = read("s.toml", &chain(length, scale)).unwrap();
        let wires: Vec<_> = spec.wires.iter().map(|it| (it.from.0, it.to.0, it.scale)).collect();
        prop_assert_eq!(wires, (1..length).map(|to| (to - 1, to, scale)).collect::<Vec<_>>());
    }

    #[test]
    fn transformations_compose_from_the_outside_in(steps in vec((1..5i8, -9..9i8), 1..8)) {
        let spec = read("s.ssd", &nest(&steps)).unwrap();
        let through = |x| steps.iter().fold(x, |x, &(a, b)| f64::from(a) * x + f64::from(b));
        let wires: Vec<_> = spec.wires.iter().map(|it| (it.offset, it.scale + it.offset)).collect();
        prop_assert_eq!(wires, [(through(0.0), through(1.0))]);
    }

    #[test]
    fn damage_is_refused_by_line_or_leaves_a_sound_system(
        is_ssd: bool,
        edits in vec((any::<Index>(), select(&ODD_WORDS)), 1..3),
    ) {
        let (name, text) =
            if is_ssd { ("s.ssd", nest(&[(2, 1); 2])) } else { ("s.toml", chain(3, 2.0)) };
        let words = text.split_inclusive(|c: char| !c.is_alphanumeric());
        let mut words: Vec<_> = words.map(str::to_owned).collect();
        let places: Vec<_> = (0..words.len()).filter(|&at| words[at].len() > 1).collect();
        for (place, odd) in edits {
            let word = &mut words[*place.get(&places)];
            *word = odd.chars().chain(word.chars().last()).collect();
        }
        match read(name, &words.concat()) {
            Ok(spec) => for wire in &spec.wires {
                prop_assert!(wire.from.0.max(wire.to.0) < spec.parts.len());
                prop_assert!(wire.scale.is_finite() && wire.offset.is_finite());
            },
            Err(error) => {
                let message = error.to_string();
                let place = message.split_once(&format!("{name}:")).map(|(_, rest)| rest);
                prop_assert!(place.is_some_and(|it| it.starts_with(char::is_numeric)), "{message}");
                prop_assert_eq!(error.kind(), ErrorKind::Input);
            }
        }
    }
}

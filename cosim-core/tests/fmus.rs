//! Coupled FMUs against closed forms.

mod common;

use common::{floats, run};
use cosim_core::{Component, Ending, Link, Settings, System, TableSource};
use fmu_qss_fixtures::Fixture;
use fmu_wrap::qss::Method;
use fmu_wrap::{Cause, Fmu, InterfaceType, Options, Port, Sending, Wrapper};

fn fmu(name: &str, fixture: Fixture, options: Options) -> Component {
    Component::new(name, move |context| {
        let folder = tempfile::tempdir().unwrap();
        let fmu = Fmu::open(fixture.write(folder.path()).unwrap())?;
        Wrapper::new(&fmu, &options.start_time(context.start_time()).stop_time(context.stop_time()))
    })
}

fn fixture(name: &str) -> Fixture {
    Fixture::named(name).unwrap()
}

#[test]
fn two_lags_in_a_loop_with_no_delay_match_the_closed_form() {
    for (method, second) in
        [(Method::Qss2, 0.0), (Method::Qss2, 3.0), (Method::Qss3, 3.0), (Method::Auto, 3.0)]
    {
        let mut system = System::new();
        for (name, other, first) in [("a", "b", 0.0), ("b", "a", second)] {
            let options = Options::new().solver(method).quantum(1e-6).start_value("x", first);
            system.add(fmu(
                name,
                fixture("lag"),
                options.send("x", Sending::quantum(1e-6).with_slope()),
            ));
            system.link(Link::new((name, "x"), (other, "u")).scale(-1.0));
        }
        let (report, results) =
            run(system, &Settings::new(0.0, 5.0).output_interval(0.05).threads(2));
        let report = report.unwrap();
        assert!(report.workers == 1 && report.components[0].model.is_some());
        assert_eq!(results.rows.len(), 101);
        for ((t, _), a) in results.rows.iter().zip(floats(&results, "a.x")) {
            // The difference stays as it was, and the sum tends to 1.
            let sum = 1.0 + (second - 1.0) * (-2.0 * t).exp();
            assert!((a - (sum - second) / 2.0).abs() < 1e-4, "{method:?}: {a} at {t}");
        }
    }
}

#[test]
fn mixed_fmus_give_the_same_results_on_three_workers_up_to_a_models_own_end() {
    let outcomes = [1, 3].map(|threads| {
        let ramp = TableSource::new(&[0.0, 1.0]).unwrap().column(Port::continuous("y"), [0.0, 2.0]);
        let stepped = Options::new().interface_type(InterfaceType::CoSimulation).step_size(0.01);
        let mut system = System::new();
        system.add(ramp.unwrap().component("ramp").worker(0));
        system.add(fmu("area", fixture("integrator").fmi(1), Options::new()).worker(1));
        system.add(fmu("lag", fixture("lag").fmi(2), stepped).worker(2));
        system.add(fmu("decay", fixture("terminates"), Options::new().tolerance(1e-8)).worker(0));
        system.link(Link::new(("ramp", "y"), ("area", "u")));
        system.link(Link::new(("decay", "x"), ("lag", "u")));
        let settings = Settings::new(0.0, 2.0).output_interval(0.1).trace(true).threads(threads);
        let (report, results) = run(system, &settings);
        let report = report.unwrap();
        assert_eq!((report.ending, report.workers), (Ending::EndedBy("decay".into()), threads));
        assert!((report.end_time - 2f64.ln()).abs() < 1e-6);
        results
    });
    let [results, parallel] = &outcomes;
    assert!(results == parallel);
    assert_eq!(results.rows.len(), 7);
    assert!((floats(results, "area.x")[6] - 0.36).abs() < 1e-5);
    assert!(results.events.iter().any(|(_, event)| event.causes.contains(&Cause::Termination)));
}

#[test]
fn arrays_must_have_one_length() {
    let mut system = System::new();
    system.add(fmu("many", fixture("arrays"), Options::new().send("x", Sending::ON_CHANGE)));
    system.add(fmu("one", fixture("lag"), Options::new()));
    system.link(Link::new(("many", "x"), ("one", "u")));
    let error = system.run(&Settings::new(0.0, 1.0), &mut ()).unwrap_err().to_string();
    assert!(error.ends_with("an array of 3 cannot drive a scalar"), "{error}");
}

#[test]
fn declared_units_are_converted_before_the_links_own_scale() {
    let folder = tempfile::tempdir().unwrap();
    let archive = std::fs::File::open(fixture("lag").write(folder.path()).unwrap()).unwrap();
    let unpacked = folder.path().join("lag");
    zip::ZipArchive::new(archive).unwrap().extract(&unpacked).unwrap();
    let units = r#"<UnitDefinitions>
        <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
        <Unit name="mK"><BaseUnit K="1" factor="0.001"/></Unit>
        </UnitDefinitions><ModelVariables>"#;
    let path = unpacked.join("modelDescription.xml");
    let text = std::fs::read_to_string(&path).unwrap().replace("<ModelVariables>", units);
    let text = text.replace(r#"name="x""#, r#"name="x" unit="degC""#);
    std::fs::write(&path, text.replace(r#"name="u""#, r#"name="u" unit="mK""#)).unwrap();

    let link = Link::new(("a", "x"), ("b", "u")).scale(2.0).offset(1.0);
    for (link, expected) in [(link.clone(), 586_301.0), (link.convert_units(false), 41.0)] {
        let mut system = System::new();
        for name in ["a", "b"] {
            let lag = Fmu::open(&unpacked).unwrap();
            let options = Options::new().start_value("x", 20.0).record("u");
            system.add(Component::new(name, move |_| Wrapper::new(&lag, &options)));
        }
        system.link(link);
        let (_, results) = run(system, &Settings::new(0.0, 0.1).output_interval(0.1));
        assert!((floats(&results, "b.u")[0] - expected).abs() < 1e-6);
    }
}

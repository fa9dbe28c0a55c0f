//! Single elements of arrays. The fixture `arrays` has x[i] = exp(-k[i] t), with k[i] = i.

mod harness;

use std::f64::consts::LN_2;

use fmu_qss_fixtures::Quirk;
use fmu_wrap::InterfaceType::{CoSimulation, ModelExchange};
use fmu_wrap::{Atomic, Group, Message, Options, Perturbation, Value, Wrapper};
use harness::{Run, Subject, assert_close, fixture};

fn decayed<const N: usize>(rates: [f64; N]) -> [f64; N] {
    rates.map(|rate| (-rate).exp())
}

fn refusal(subject: &Subject, change: impl FnOnce(Options) -> Options) -> String {
    let model = Wrapper::new(&subject.fmu, &change(subject.options.clone()));
    model.and_then(|mut model| model.start()).unwrap_err().to_string()
}

#[test]
fn an_element_is_set_and_the_others_keep_their_values() {
    let subject = Subject::new(fixture("arrays"));
    for interface in [ModelExchange, CoSimulation] {
        let mut run = subject.start(|o| {
            let o = o.interface_type(interface).start_value("k[2]", 0.5).start_value("x[3]", "4");
            o.record("x[3]").record("x[1]").record("x[2]").record("k[2]")
        });
        let [first, second, third] = decayed([1.0, 0.5, 3.0]);
        assert_close(1.0, &run.at(1.0), &[4.0 * third, first, second, 0.5], 1e-4);
        let port = &run.model.recorded()[0];
        assert_eq!((port.name(), port.array_len()), ("x[3]", None));
    }
}

#[test]
fn the_later_value_holds() {
    let subject = Subject::new(fixture("arrays"));
    let mut run = subject.start(|o| {
        let o = o.start_value("k[1]", 9).start_value("k", "4 5 6");
        o.start_value("k[3]", 8).start_value("k[3]", 7).record("k").record("k[2]")
    });
    assert_eq!(run.values_at(0.0), [vec![4.0, 5.0, 7.0].into(), Value::Float(5.0)]);
}

#[test]
fn the_size_follows_a_structural_parameter_that_is_set_later() {
    let subject = Subject::new(fixture("arrays"));
    let mut run = subject.start(|o| o.start_value("k[5]", 0.25).start_value("n", 5).record("x[*]"));
    assert_close(1.0, &run.at(1.0), &decayed([1.0, 2.0, 3.0, 4.0, 0.25]), 1e-4);
    let message = refusal(&subject, |o| o.start_value("n", 2).record("x[3]"));
    assert!(message.contains("`x[3]`: there is no element [3]: the size is 2"), "{message}");
}

#[test]
fn an_fmu_that_cannot_be_read_early_has_its_declared_values() {
    let subject = Subject::new(fixture("arrays").quirk(Quirk::RefusesEarlyReads));
    let mut run = subject.start(|o| o.start_value("k[2]", 5).record("k[*]"));
    assert_eq!(run.at(0.0), [1.0, 5.0, 3.0]);
    let message = refusal(&subject, |o| o.start_value("n", 4).start_value("k[2]", 5));
    assert!(message.contains("does not tell the other elements of `k`"), "{message}");
}

#[test]
fn an_element_and_its_derivative_are_watched() {
    let subject = Subject::new(fixture("arrays"));
    let conditions = [
        ("x[2] <= 0.5", LN_2 / 2.0),
        ("der(x[3]) >= -1.5", LN_2 / 3.0),
        ("der(x)[2] >= -0.5", LN_2),
        ("der(der(x[2])) <= 0.75", (4.0f64 / 0.75).ln() / 2.0),
    ];
    for interface in [ModelExchange, CoSimulation] {
        let mut run = subject.start(|o| {
            let o = o.interface_type(interface).tolerance(1e-8).step_size(1e-3);
            conditions.iter().fold(o, |o, (text, _)| o.watch(text.parse().unwrap()))
        });
        run.run_to(1.0).unwrap();
        for (text, time) in conditions {
            // Co-Simulation has a second derivative only by differences between its points.
            let bound = if text.starts_with("der(der") { 2e-3 } else { 1e-6 };
            let times: Vec<_> = run.sent_on(text).iter().map(|(t, _)| *t).collect();
            assert!(times.len() == 1 && (times[0] - time).abs() < bound, "{text}: {times:?}");
        }
    }
}

#[test]
fn an_element_is_perturbed() {
    let subject = Subject::new(fixture("arrays"));
    let mut run = subject.start(|o| o.perturb("put", "x[2]", Perturbation::Reset).record("x[*]"));
    run.input(0.5, Message::new(run.model.input_port("put").unwrap(), 1.0));
    assert_close(1.0, &run.at(1.0), &decayed([1.0, 1.0, 3.0]), 1e-4);
}

#[test]
fn members_of_a_group_have_their_own_sizes() {
    let subject = Subject::new(fixture("arrays"));
    for interface in [ModelExchange, CoSimulation] {
        let options = subject.options.clone().interface_type(interface).tolerance(1e-7);
        let longer = options.clone().start_value("n", 4).start_value("k[4]", 2).record("x[4]");
        let mut group = Group::new();
        group.add("a", &subject.fmu, options.record("s*"));
        group.add("b", &subject.fmu, longer.watch("x[4] <= 0.5".parse().unwrap()));
        let mut run = Run::new(Wrapper::of_group(&group).unwrap());
        let expected = [decayed([1.0, 2.0, 3.0]).iter().sum(), decayed([2.0])[0]];
        assert_close(1.0, &run.at(1.0), &expected, 1e-4);
        assert!((run.sent_on("b.x[4] <= 0.5")[0].0 - LN_2 / 2.0).abs() < 1e-4);
    }
}

#[test]
fn what_is_no_element_is_refused() {
    let subject = Subject::new(fixture("arrays"));
    for (name, cause) in [
        ("k[0]", "indices count from 1"),
        ("k[4]", "the size is 3"),
        ("k[1,1]", "named like `k[1]`"),
        ("k[-1]", "named like `k[1]`"),
        ("sum[1]", "`sum` is not an array"),
        ("q[1]", "no variable `q[1]`"),
    ] {
        for message in [
            refusal(&subject, |o| o.record(name)),
            refusal(&subject, |o| o.start_value(name, 1.0)),
            refusal(&subject, |o| o.watch(format!("{name} > 0").parse().unwrap())),
        ] {
            assert!(message.contains(cause) && message.contains("arrays.fmu"), "{message}");
        }
    }
    assert!(refusal(&subject, |o| o.start_value("k[1]", "1 2")).contains("a single value"));
    assert!(refusal(&subject, |o| o.start_value("der(x)[1]", 1)).contains("the model sets it"));
}

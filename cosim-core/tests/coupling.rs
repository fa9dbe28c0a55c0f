//! Links, checks, initial values, time scales and nesting.

mod common;

use common::{Actor, floats, number, run, sent_by};
use cosim_core::{Component, Link, Settings, System, TableSource};
use fmu_wrap::{Error, ErrorKind, Message, Port, ValueType};

fn link(from: &str, to: &str) -> Link {
    Link::new((from, "y"), (to, "u"))
}

fn traced(stop: f64) -> Settings {
    Settings::new(0.0, stop).output_interval(1.0).trace(true)
}

fn system_of(parts: Vec<Component>, links: Vec<Link>) -> System {
    let mut system = System::new();
    parts.into_iter().fold(&mut system, System::add);
    links.into_iter().fold(&mut system, System::link);
    system
}

#[test]
fn a_link_delays_scales_and_maps() {
    let odd = |message: Message| (message.value != 21.0.into()).then_some(message);
    let links = vec![link("a", "b").scale(10.0).offset(1.0).map(odd).delay(0.25)];
    let parts = vec![Actor::clock(1.0).named("a"), Actor::relay(Some).named("b")];
    let (_, results) = run(system_of(parts, links), &traced(3.5));
    assert_eq!(sent_by(&results, "b"), [(1.25, 1, 11.0), (3.25, 1, 31.0)]);
    assert_eq!(results.rows.iter().map(|row| row.0).collect::<Vec<_>>(), [0.0, 1.0, 2.0, 3.0, 3.5]);
    assert_eq!(floats(&results, "b.u"), [0.0, 0.0, 11.0, 11.0, 31.0]);
}

#[test]
fn rounding_adds_no_row_before_a_stop_time_of_zero() {
    let system = system_of(vec![Actor::relay(|_| None).named("a")], Vec::new());
    let (_, results) = run(system, &Settings::new(-1.0, 0.0).output_interval(1.0 / 49.0));
    assert_eq!((results.rows.len(), results.rows[49].0), (50, 0.0));
}

#[test]
fn simultaneous_inputs_come_in_the_order_of_their_links() {
    for (order, last) in [(["a", "b"], 201.0), (["b", "a"], 101.0)] {
        let parts = ["a", "b", "c"].map(|name| Actor::clock(1.0).named(name));
        let offset = |name| if name == "a" { 100.0 } else { 200.0 };
        let links = order.map(|name| link(name, "c").offset(offset(name)).shared());
        let (_, results) = run(system_of(parts.into(), links.into()), &traced(1.0));
        assert_eq!(floats(&results, "c.u"), [0.0, last]);
    }
}

#[test]
fn a_loop_with_no_delay_settles_in_microsteps() {
    let count = |u: f64| (1.0..4.0).contains(&u).then_some(u + 1.0);
    let parts =
        vec![Actor { law: count, ..Actor::clock(1.0) }.named("a"), Actor::relay(count).named("b")];
    let (_, results) = run(system_of(parts, vec![link("a", "b"), link("b", "a")]), &traced(1.0));
    assert_eq!(sent_by(&results, "a"), [(1.0, 0, 1.0), (1.0, 2, 3.0)]);
    assert_eq!(sent_by(&results, "b"), [(1.0, 1, 2.0), (1.0, 3, 4.0)]);
}

#[test]
fn a_loop_that_never_settles_is_named() {
    for threads in [1, 3] {
        let echo = |u: f64| (u > 0.0).then_some(u);
        let parts = vec![
            Actor::relay(echo).named("onlooker"),
            Actor { law: echo, ..Actor::clock(1.5) }.named("a"),
            Actor::relay(echo).named("b"),
        ];
        let links = vec![link("a", "b"), link("b", "a"), link("a", "onlooker")];
        let settings = traced(9.0).max_microsteps(50).threads(threads).spread(true);
        let (report, results) = run(system_of(parts, links), &settings);
        let expected =
            "at time 1.5, the loop of `a`, `b` has no delay and has not settled after 50";
        assert!(report.unwrap_err().to_string().contains(expected));
        assert_eq!(results.rows.len(), 2);
    }
    let (report, _) = run(system_of(vec![Actor::clock(0.0).named("a")], vec![]), &traced(1.0));
    assert!(report.unwrap_err().to_string().starts_with("component `a`: at time 0, it has not"));
}

#[test]
fn initial_values_reach_a_fixed_point_on_any_number_of_workers() {
    for threads in [1, 4] {
        // a = 1 + b / 2 and b = a give 2.
        let mut parts = vec![Actor::relay(|u| Some(1.0 + u / 2.0)).named("a").lookahead(1.0)];
        parts.extend(["b", "late", "given"].map(|name| Actor::relay(Some).named(name)));
        let links = vec![
            link("a", "b"),
            link("b", "a"),
            link("a", "late").delay(1.0),
            link("a", "given").delay(1.0).initial(7.0),
        ];
        let settings = traced(0.0).threads(threads).spread(true);
        let (report, results) = run(system_of(parts, links), &settings);
        assert_eq!(report.unwrap().workers, threads);
        assert!((floats(&results, "b.u")[0] - 2.0).abs() < 1e-13);
        assert_eq!([floats(&results, "late.u"), floats(&results, "given.u")], [[0.0], [7.0]]);
    }
}

/// `b` passes the value of `a` back to it. Both start from 1.
fn initial_value_of_loop(law: fn(f64) -> Option<f64>, threads: usize) -> Result<f64, Error> {
    let part = |law, name| Actor { input: 1.0, ..Actor::relay(law) }.named(name).lookahead(1.0);
    let parts = vec![part(law, "a"), part(Some, "b")];
    let system = system_of(parts, vec![link("a", "b"), link("b", "a")]);
    let (report, results) = run(system, &traced(0.0).threads(threads).spread(true));
    report.map(|_| floats(&results, "b.u")[0])
}

#[test]
fn initial_values_may_settle_at_zero_but_not_at_infinity() {
    for threads in [1, 2] {
        for law in [|u| Some(0.5 * u), |u| Some(-0.9 * u)] {
            assert!(initial_value_of_loop(law, threads).unwrap().abs() < 1e-14);
        }
        for law in [|u| Some(1.0 - u), |u| Some(1.0 + 10.0 * u), |u| Some(1e300 * u)] {
            let error = initial_value_of_loop(law, threads).unwrap_err().to_string();
            assert!(error.contains("values around the loop of `a`, `b` do not settle"), "{error}");
        }
    }
}

#[test]
fn mistakes_are_refused_with_their_origin_before_anything_runs() {
    let typed = |name: &str, input: Port, output: Port| {
        Actor { ports: [input, output], ..Actor::clock(1.0) }.named(name)
    };
    let cases = [
        (
            Link::new(("room", "y"), ("heater", "powr")),
            "`heater` has no port `powr`; did you mean `power`?",
        ),
        (link("rom", "room"), "no component `rom`; did you mean `room`?"),
        (Link::new(("room", "u"), ("heater", "power")), "`room.u` is an input, not an output"),
        (link("room", "switch"), "a Float64 output cannot drive a Boolean input"),
        (
            Link::new(("switch", "y"), ("heater", "power")).scale(2.0),
            "a Boolean cannot be scaled or offset",
        ),
        (Link::new(("room", "y"), ("heater", "power")), "the unit `K` cannot be converted to `W`"),
        (link("room", "room"), "`room.u` is already driven by `heater.y` (system.toml:3)"),
        (link("room", "room").shared(), "`room.u` is already driven by `heater.y` (system.toml:3)"),
        (link("room", "switch").delay(-1.0), "the delay must be 0 or more, not -1"),
        (link("", "switch"), "the system has no port `y`"),
    ];
    for ((bad, cause), threads) in cases.iter().flat_map(|case| [(case, 1), (case, 3)]) {
        let flag = |name| Port::new(name, ValueType::Boolean);
        let parts = vec![
            typed("room", number("u"), number("y").with_unit("K")),
            typed("heater", number("power").with_unit("W"), number("y")),
            typed("switch", flag("u"), flag("y")),
        ];
        let links = vec![
            link("heater", "room").origin("system.toml:3"),
            bad.clone().origin("system.toml:12"),
        ];
        let (report, results) =
            run(system_of(parts, links), &traced(1.0).threads(threads).spread(true));
        let error = report.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        let message = error.to_string();
        assert!(
            message.starts_with("system.toml:12: link from") && message.ends_with(cause),
            "{message}"
        );
        assert!(results.columns.is_empty());
    }
}

#[test]
fn a_factory_learns_its_links_and_its_error_names_the_component() {
    for threads in [1, 2] {
        let refusing = Component::new("b", |context| -> Result<Actor, _> {
            let (inputs, outputs) = (context.linked_inputs(), context.linked_outputs());
            Err(Error::input(format!("{inputs:?} {outputs:?} {}", context.stop_time())))
        });
        let parts = vec![Actor::clock(1.0).named("a"), refusing.time_unit(2.0).origin("s.toml:7")];
        let settings = traced(8.0).threads(threads).spread(true);
        let (report, _) = run(system_of(parts, vec![link("a", "b")]), &settings);
        assert_eq!(report.unwrap_err().to_string(), r#"s.toml:7: component `b`: ["u"] [] 4"#);
    }
}

#[test]
fn a_time_unit_converts_times_and_slopes() {
    let ramp = TableSource::new(&[0.0, 2.0]).unwrap().column(Port::continuous("y"), [0.0, 120.0]);
    let parts = vec![
        ramp.unwrap().component("minutes").time_unit(60.0),
        Actor { hold: 500.0, ..Actor::relay(Some) }.named("millis").time_unit(1e-3),
    ];
    let (_, results) = run(system_of(parts, vec![link("minutes", "millis")]), &traced(200.0));
    assert_eq!(results.messages[0].slope, 1.0);
    assert_eq!(floats(&results, "minutes.y")[30], 30.0);
    assert_eq!(sent_by(&results, "millis"), [(0.5, 0, 0.0), (120.5, 0, 120.0)]);
}

#[test]
fn nesting_changes_neither_times_nor_microsteps_nor_initial_values() {
    let double = || Actor::relay(|u| Some(2.0 * u + 1.0)).named("double");
    let wrap = |inner: Component, name: &str, delay: f64| {
        let into = Link::new((System::OUTER, "u"), (name, "u"));
        let out_of = Link::new((name, "y"), (System::OUTER, "y")).delay(delay);
        let mut system = system_of(vec![inner], vec![into, out_of]);
        system.add_input(number("u")).add_output(number("y"));
        Component::nested("box", system)
    };
    for (delay, microstep, first) in [(0.0, 2, 1.0), (0.5, 1, 0.0)] {
        let nested = wrap(wrap(double(), "double", delay), "box", 0.0);
        for (middle, name, delay) in [(double(), "double", delay), (nested, "box", 0.0)] {
            let parts = vec![Actor::clock(1.0).named("a"), middle, Actor::relay(Some).named("z")];
            let links = vec![link("a", name), link(name, "z").delay(delay)];
            let (_, results) = run(system_of(parts, links), &traced(1.9));
            let time = if microstep == 1 { 1.5 } else { 1.0 };
            assert_eq!(sent_by(&results, "z"), [(time, microstep, 3.0)]);
            assert_eq!(floats(&results, "z.u")[0], first);
            assert!(results.columns[1].name().ends_with("double.u"));
        }
    }
}

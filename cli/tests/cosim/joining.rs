//! Model Exchange FMUs under one solver: stiff links, loops, events, and who is joined.

use fmu_qss_fixtures::Quirk;

use super::ssp_text::edit_fmu;
use crate::harness::{Desk, fixture};
use crate::{cosim, desk, put};

/// A flow of 1e6 (a - b) between two lags. Their sum follows s' = 2 - s from 3, and they are soon equal.
const STIFF: &str = r#"
stop_time = 5
output_interval = 0.1
component.a = { fmu = "lag.fmu", start_value.x = 3 }
component.b.fmu = "lag.fmu"
component.flow = { fmu = "quadratic.fmu", start_value = { b = 1e6, c = -1e6 } }
link = [
  { from = ["a.x", "b.x", "flow.y"], to = ["flow.u", "flow.w", "b.u"] },
  { from = "flow.y", to = "a.u", scale = -1 },
]"#;

/// v = x - 3 i and i = v / 2, so v = 0.4 x. Substitution diverges.
const DIVIDER: &str = r#"
stop_time = 2
component.lag.fmu = "lag.fmu"
component.source = { fmu = "one/quadratic.fmu", start_value = { b = -3, c = 1 } }
component.sink = { fmu = "other/quadratic.fmu", start_value.b = 0.5 }
link = [{ from = ["lag.x", "source.y", "sink.y"], to = ["source.w", "sink.u", "source.u"] }]"#;

/// y = (y² + t) / 2, so y = 1 - sqrt(1 - t), until time 1.
const ROOT: &str = r#"
output_interval = 0.05
component.square = { fmu = "quadratic.fmu", start_value = { a = 1, b = 0, d = 1 } }
component.half = { fmu = "quadratic.fmu", start_value.b = 0.5 }
link = [{ from = ["square.y", "half.y"], to = ["half.u", "square.u"] }]"#;

fn counts(desk: &Desk, key: &str) -> Vec<u64> {
    let stats = desk.json("s.json");
    stats["components"].as_array().unwrap().iter().map(|it| it[key].as_u64().unwrap()).collect()
}

#[test]
fn a_stiff_link_takes_few_steps() {
    let desk = desk(&["lag", "quadratic"]);
    let exact = |t: f64| if t == 0.0 { 3.0 } else { 1.0 + 0.5 * (-t).exp() };
    for flags in ["", "--solver bdf"] {
        let run = cosim(&desk, STIFF, &format!("{flags} --stats-file s.json"));
        let table = run.says("joins `a`, `b`, `flow`: their links form a cycle").table();
        assert_eq!(table.names, ["time", "a.x", "b.x", "flow.y"]);
        assert!(table.error("a.x", exact) < 1e-4, "{flags}");
        assert!(counts(&desk, "steps")[0] < 1000, "{flags}");
        assert_eq!(desk.json("s.json")["components"][1]["group"], "a + 2 more");
    }
}

#[test]
fn a_linear_loop_is_solved_whatever_the_members_declare() {
    let plain = || fixture("quadratic");
    for [one, other] in [
        [plain().fmi(2), plain().fmi(3)],
        [plain().fmi(1).quirk(Quirk::ModelExchangeOnly), plain().fmi(2)],
        [plain().quirk(Quirk::NoDependencies), plain().quirk(Quirk::StaleAfterVectorReads)],
        // They claim directional derivatives, and have none.
        [2, 3].map(|version| plain().fmi(version).quirk(Quirk::MissingFunctions)),
    ] {
        let desk = desk(&["lag"]);
        put(&desk, "one", one);
        put(&desk, "other", other);
        let table = cosim(&desk, DIVIDER, "").says("form an algebraic loop").table();
        assert!(table.error("source.y", |t| 0.4 * (1.0 - (-t).exp())) < 2e-5);
    }
}

#[test]
fn an_output_that_hides_its_input_is_found_out() {
    let desk = desk(&["lag"]);
    ["one", "other"].iter().for_each(|folder| put(&desk, folder, fixture("quadratic")));
    let hidden = ["<Output ", "dependencies=\"", "dependencies=\"\" hidden=\""];
    edit_fmu(&desk, ["other/quadratic.fmu"; 2], &[hidden]);
    let run = cosim(&desk, &DIVIDER.replace("c = 1", "c = 1, e = 1"), "");
    assert!(run.table().error("source.y", |t| 0.4 * (2.0 - (-t).exp())) < 2e-5);
}

#[test]
fn a_nonlinear_loop_is_followed_until_it_has_no_solution() {
    let desk = desk(&["quadratic"]);
    let table = cosim(&desk, ROOT, "--stop-time 0.99").table();
    assert!(table.error("half.y", |t| 1.0 - (1.0 - t).sqrt()) < 1e-9);
    let run = cosim(&desk, ROOT, "--stop-time 2 --output-file r.csv").exits(1);
    run.says("at time 1").says("algebraic loop of `half.y`, `square.y`").says("has the residual");
    assert!(desk.read("r.csv").contains("\n0.95,"));
    let run = cosim(&desk, ROOT, "--stop-time 2 --start-value square.e=5").exits(1);
    run.says("at time 0").says("has the residual");
}

#[test]
fn a_pulse_of_one_round_is_counted_joined_or_apart() {
    let desk = desk(&["pulse"]);
    let system = "component = { q.fmu = 'pulse.fmu', p.fmu = 'pulse.fmu' }\n\
                  link = [{ from = ['p.y', 'p.held'], to = ['q.u', 'q.signal'] }]";
    let run = cosim(&desk, system, "--events-file e.csv").says("their events pass to each other");
    let table = run.table();
    assert_eq!(table.last("q.edges"), 3.0);
    // The receiver ticks at the same instant, and must see the value of that tick.
    assert_eq!(table.numbers("q.held")[2..4], [0.0, 2.0]);
    assert!(desk.read("e.csv").contains("0.25,q: time event\n0.25,q: input u\n"));
    let apart = cosim(&desk, &format!("group = false\n{system}"), "").table();
    assert_eq!((apart.last("q.edges"), apart.last("p.y")), (3.0, 0.0));
}

#[test]
fn a_notice_about_a_table_names_the_member_that_has_it() {
    let desk = desk(&["lag"]);
    desk.write("u.csv", "time,u,x\n0,1,0");
    let system = r#"
        group = "all"
        stop_time = 1
        component.a.fmu = "lag.fmu"
        component.b = { fmu = "lag.fmu", input_file = "u.csv", start_value.u = 5 }
        link = [{ from = "b.x", to = "a.u" }]"#;
    let run = cosim(&desk, system, "").says("joins `a`, `b`");
    let run = run.says("b: the input table sets `u`, and overrules its start value");
    let table = run.says("b: u.csv: skipping columns that the model computes: `x`").table();
    assert!(table.error("b.x", |t| 2.0 * (1.0 - (-t).exp())) < 1e-4);
}

/// The link between the lags has a gain of 0, so each follows x' = 1 + u - x on its own.
#[test]
fn members_keep_their_tables_watches_perturbations_and_outer_links() {
    let desk = desk(&["lag", "terminates", "feedthrough"]);
    desk.write("u.csv", "time,u\n0,1\n9,1");
    let system = r#"
        group = "all"
        output_interval = 0.1
        stop_time = 2
        component.a = { fmu = "lag.fmu", input_file = "u.csv", watch.high = "x >= 0.5" }
        component.b = { fmu = "lag.fmu", perturb.put.reset = "x" }
        component.kick.table = "k.csv"
        component.end.fmu = "terminates.fmu"
        component.copy = { fmu = "feedthrough.fmu", group = false, output_variable = "continuous_out" }
        link = [
          { from = "kick.to", to = "b.put" },
          { from = "a.x", to = "b.u", scale = 0 },
          { from = "end.x", to = "copy.continuous_in" },
        ]"#;
    desk.write("k.csv", "time,to\n0,0\n0.5,1");
    let run = cosim(&desk, system, "--events-file e.csv").says("was ended by `end` at time 0.693");
    let table = run.says("joins `a`, `b`, `end`: the key `group`").table();
    assert!(table.error("a.x", |t| 2.0 * (1.0 - (-t).exp())) < 1e-4);
    assert!(table.error("b.x", |t| if t < 0.5 { 1.0 - (-t).exp() } else { 1.0 }) < 1e-4);
    assert!(table.error("copy.continuous_out", |t| (-t).exp()) < 1e-4);
    let events = desk.read("e.csv");
    // a reaches 0.5 at ln(4/3).
    for line in [
        "a: watch high",
        "\n0.2876",
        "0.5,b: input put",
        "end: indicator 0 falls",
        "end: termination",
    ] {
        assert!(events.contains(line), "{line} is not in {events}");
    }
    let wrong = system.replace("\"b.put", "\"b.putt");
    cosim(&desk, &wrong, "").exits(2).says("to `b.putt`").says("did you mean `b.put`?");
}

/// `step_event` has x = t, and takes 1 off it in any event that finds it above 1.
#[test]
fn a_perturbation_is_an_event_of_its_member() {
    let desk = desk(&["step_event"]);
    desk.write("k.csv", "time,k\n0,0\n0.5,1");
    let system = "group = true\nstop_time = 0.5\ncomponent.c.table = 'k.csv'\n\
                  component.s = { fmu = 'step_event.fmu', perturb.k.add = 'x' }\n\
                  link = [{ from = 'c.k', to = 's.k' }]";
    let table = cosim(&desk, system, "").table();
    assert!((table.last("s.x") - 0.5).abs() < 1e-9 && table.last("s.wraps") == 1.0);
}

#[test]
fn a_coarse_tolerance_of_one_member_does_not_spoil_another() {
    let desk = desk(&["lag"]);
    let system = "group = true\nsolver = 'qss2'\n[component]\nplain.fmu = 'lag.fmu'\n\
                  coarse = { fmu = 'lag.fmu', tolerance = 0.1 }\n\
                  fine = { fmu = 'lag.fmu', quantum.x = 1e-7, group = true }";
    assert!(cosim(&desk, system, "").table().error("plain.x", |t| 1.0 - (-t).exp()) < 1e-4);
}

#[test]
fn the_order_of_components_and_links_does_not_change_an_event() {
    let desk = desk(&["pulse"]);
    let links = ["{ from = 'a.held', to = 'b.signal' }", "{ from = 'b.held', to = 'c.signal' }"];
    for (names, [one, other]) in [("abc", links), ("cba", links), ("bca", [links[1], links[0]])] {
        let parts: String =
            names.chars().map(|it| format!("component.{it}.fmu = 'pulse.fmu'\n")).collect();
        let table =
            cosim(&desk, &format!("{parts}link = [{one}, {other}]"), "--stop-time 0.3").table();
        assert_eq!(table.last("c.held"), 3.0, "{names}");
    }
}

#[test]
fn units_are_converted_within_a_group() {
    let desk = desk(&["heat_cell"]);
    let edit = ["<Unit name=\"degC\"", "offset=\"273.15\"", "offset=\"263.15\""];
    edit_fmu(&desk, ["heat_cell.fmu", "shifted.fmu"], &[edit]);
    let system = "stop_time = 40\ncomponent = { a.fmu = 'heat_cell.fmu', b.fmu = 'shifted.fmu' }\n\
                  link = [{ from = ['a.T', 'b.T'], to = ['b.Tleft', 'a.Tright'] }]";
    // In a's unit the ends are at 100 and -10.
    let table = cosim(&desk, system, "").says("joins `a`, `b`").table();
    assert!((table.last("a.T") - 190.0 / 3.0).abs() < 1e-3);
    assert!((table.last("b.T") - 110.0 / 3.0).abs() < 1e-3);
}

#[test]
fn a_solver_a_sending_or_a_node_of_its_own_keeps_a_component_apart() {
    let desk = desk(&["lag"]);
    let system = |own: &str| {
        format!(
            "node = {{ n.address = '127.0.0.1:1', m.address = '127.0.0.1:2' }}\n\
             component = {{ a.fmu = 'lag.fmu', b = {{ fmu = 'lag.fmu', {own} }} }}\n\
             link = [{{ from = ['a.x', 'b.x'], to = ['b.u', 'a.u'], scale = -1 }}]"
        )
    };
    for (own, is_joined) in [
        ("tolerance = 1e-6", true),
        ("solver = 'rk45'", false),
        ("quantum = 1e-5", false),
        ("node = 'm'", false),
        ("send.x.period = 1e-4", false),
        ("group = false", false),
    ] {
        let table = cosim(&desk, &system(own), "--stop-time 1 --stats-file s.json").table();
        assert!(table.error("a.x", |t| 0.5 * (1.0 - (-2.0 * t).exp())) < 2e-4, "{own}");
        assert_eq!(counts(&desk, "messages").iter().sum::<u64>() == 0, is_joined, "{own}");
    }
    let forced = format!("group = true\n{}", system("group = true, solver = 'rk45'"));
    cosim(&desk, &forced, "").exits(2).says("component `b`").says("solver or quantum differ");
}

#[test]
fn separate_groups_give_the_same_bits_on_two_threads() {
    let desk = desk(&["lag"]);
    let system = r#"
        component."{1..4}a".fmu = "lag.fmu"
        component."{1..4}b" = { fmu = "lag.fmu", start_value.x = 3 }
        link = [{ from = ["{1..4}a.x", "{1..4}b.x"], to = ["{1..4}b.u", "{1..4}a.u"], scale = -1 }]"#;
    cosim(&desk, system, "--output-file one.csv").says("joins 4 groups such as `1a`, `1b`");
    cosim(&desk, system, "--threads 2 --output-file two.csv").says("on 2 threads");
    assert_eq!(desk.read("one.csv"), desk.read("two.csv"));
}

/// Heat enters a row of cold cells, and by time 2 has reached only the first few.
#[test]
fn members_at_rest_are_hardly_evaluated() {
    let desk = desk(&["heat_cell"]);
    let system = r#"
        stop_time = 2
        output_variable = "cell1.T"
        component."cell{1..60}" = { fmu = "heat_cell.fmu", start_value.T = 0, share_library = true }
        link = [{ from = ["cell{1..59}.T", "cell{2..60}.T"], to = ["cell{2..60}.Tleft", "cell{1..59}.Tright"] }]"#;
    let table = cosim(&desk, system, "--solver liqss2 --stats-file s.json").table();
    // 100 (1 - exp(-2 t) (I0(2 t) + I1(2 t))), with the modified Bessel functions at 4.
    let exact = 100.0 * (1.0 - (-4.0_f64).exp() * (11.301_921_95 + 9.759_465_15));
    assert!((table.last("cell1.T") - exact).abs() < 1e-2);
    let evaluations = counts(&desk, "evaluations");
    assert!(5 * evaluations[59] < evaluations[0], "{evaluations:?}");
}

#[test]
fn a_crash_names_the_member() {
    let desk = desk(&["lag", "faulty"]);
    let system = "group = true\nstop_time = 2\n[component]\na.fmu = 'lag.fmu'\n\
                  bad = { fmu = 'faulty.fmu', start_value.fault = 1 }\nc.fmu = 'lag.fmu'";
    cosim(&desk, system, "").exits(1).says("component `bad`").says("at time 1").says("crashed");
}

use super::results::texts_in_svg;
use crate::harness::{Csv, Desk, tank_level};

#[test]
fn the_errors_of_euler_are_those_of_its_closed_form() {
    let desk = Desk::named("tank");
    let run = desk
        .run("compare m.fmu --solver euler --step-size 0.125,0.5 --stop-time 4 --output-file c.csv")
        .exits(0);
    assert!(run.stdout.contains("The reference is rk45 at 1e-10; bdf at 1e-10 differs"));
    let table = Csv::new(&desk.read("c.csv"));
    assert_eq!(table.numbers("step_size"), [0.5, 0.125]);
    assert_eq!(table.numbers("steps"), [8.0, 32.0]);
    for (row, step) in [0.5f64, 0.125].into_iter().enumerate() {
        let errors = (0..=8).map(|n| f64::from(n) / 2.0).map(|time| {
            let euler = 2.0 * (1.0 - (1.0 - step / 2.0).powf(time / step));
            (euler - tank_level(time)).abs() / tank_level(4.0)
        });
        assert!(
            (table.numbers("mean_error")[row] - errors.clone().sum::<f64>() / 9.0).abs() < 1e-8
        );
        assert!((table.numbers("max_error")[row] - errors.fold(0.0, f64::max)).abs() < 1e-8);
    }
}

#[test]
fn every_solver_is_tried_until_it_is_over_the_limit() {
    let desk = Desk::named("tank");
    desk.run("compare m.fmu --max-evaluations 1000 --tolerance 1e-2,1e-5,1e-6 --output-file c.csv --plot c.svg").exits(0);
    let table = Csv::new(&desk.read("c.csv"));
    let rows = table.texts("solver").into_iter().zip(table.texts("remark"));
    let qss1: Vec<_> = rows.filter(|row| row.0 == "qss1").map(|row| row.1).collect();
    assert_eq!(qss1, ["", "over 1000 evaluations"]);
    let texts = texts_in_svg(&desk.read("c.svg"));
    for label in
        fmu_wrap::qss::Method::ALL.iter().map(|method| method.name()).chain(["evaluations"])
    {
        assert!(texts.contains(&label.to_owned()), "{label}");
    }
}

#[test]
fn without_a_reference_it_fails_and_says_why() {
    Desk::named("tank").run("compare m.fmu --max-evaluations 1").exits(1).says("--max-evaluations");
    Desk::named("not_a_number")
        .run("compare m.fmu --max-evaluations 5000")
        .exits(1)
        .says("at time");
}

#[test]
fn the_error_is_that_of_the_chosen_element() {
    let desk = Desk::named("arrays");
    let flags = "--start-value k[2]=1.5 --output-variable *x[2] --output-interval 0.5";
    desk.run(&format!("compare m.fmu {flags} --solver euler --step-size 0.5 --output-file c.csv"))
        .exits(0);
    // Euler's first step multiplies x by 1 - 0.75.
    let error = ((-0.75f64).exp() - 0.25) / (1.0 - (-1.5f64).exp());
    assert!((Csv::new(&desk.read("c.csv")).last("max_error") - error).abs() < 1e-8);
}

//! The methods do what their theory promises.

mod common;

use common::{QUANTIZED, Toy, run_to, worst_errors};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use qss::{Method, Settings, Solver};

fn order(method: Method) -> f64 {
    f64::from(method.name().bytes().last().unwrap() - b'0')
}

/// The worst error and the requantizations on a damped oscillator.
fn oscillate(method: Method, quantum: f64, shared_grid: bool) -> (f64, f64) {
    let model = Toy::new(&[1.0, 0.0], |_, x, _, dx| {
        dx.copy_from_slice(&[-0.3 * x[0] - 2.0 * x[1], 2.0 * x[0] - 0.3 * x[1]]);
    });
    let settings =
        Settings::new(0.0, 10.0).method(method).quantum(quantum).shared_grid(shared_grid);
    let mut solver = Solver::new(model, &settings.step_size(1.0)).unwrap();
    let exact = |t: f64| [(2.0 * t).cos(), (2.0 * t).sin()].map(|x| x * (-0.3 * t).exp()).to_vec();
    let errors = worst_errors(&mut solver, 10.0, exact);
    (errors[0].max(errors[1]), solver.stats().requantizations as f64)
}

#[test]
fn halving_the_quantum_halves_the_error_and_steps_grow_by_the_order() {
    const HALVINGS: i32 = 6;
    for method in QUANTIZED {
        for shared_grid in [false, true] {
            let coarse = [2e-3, 1e-5, 1e-7][order(method) as usize - 1];
            let (error, steps) = oscillate(method, coarse, shared_grid);
            let (finer_error, more_steps) =
                oscillate(method, coarse / 2f64.powi(HALVINGS), shared_grid);
            let error_order = (error / finer_error).log2() / f64::from(HALVINGS);
            let step_order = (more_steps / steps).log2() / f64::from(HALVINGS);
            // The theory bounds the error by the quantum; LIQSS does better, as its errors cancel.
            let highest = if method.name().starts_with("li") { 2.1 } else { 1.2 };
            assert!((0.85..highest).contains(&error_order), "{method}: error order {error_order}");
            assert!((step_order * order(method) - 1.0).abs() < 0.1, "{method}: steps {step_order}");
        }
    }
}

/// The worst error of a nonlinear run whose solution is 1 / (2 + sin t), and its steps.
fn finish(settings: impl FnOnce(Settings) -> Settings) -> (f64, f64) {
    let model = Toy::new(&[0.5], |t, x, _, dx| dx[0] = -x[0] * x[0] * t.cos());
    let mut solver = Solver::new(model, &settings(Settings::new(0.0, 20.0))).unwrap();
    let errors = worst_errors(&mut solver, 20.0, |t| vec![1.0 / (2.0 + t.sin())]);
    (errors[0], solver.stats().steps as f64)
}

#[test]
fn the_error_of_each_classical_method_falls_with_its_order() {
    let by_step = |method, step| finish(|it| it.method(method).step_size(step).quantum(1e3));
    let by_quantum =
        |method, quantum| finish(|it| it.method(method).step_size(9.0).quantum(quantum));
    for (method, expected, (coarse, few), (fine, many)) in [
        (Method::Euler, 1.0, by_step(Method::Euler, 1e-3), by_step(Method::Euler, 1e-4)),
        (Method::Rk4, 4.0, by_step(Method::Rk4, 0.1), by_step(Method::Rk4, 0.0125)),
        (Method::Rk45, 5.0, by_step(Method::Rk45, 0.1), by_step(Method::Rk45, 0.025)),
        (Method::Bdf, 5.0, by_quantum(Method::Bdf, 1e-8), by_quantum(Method::Bdf, 1e-13)),
    ] {
        let order = (coarse / fine).ln() / (many / few).ln();
        assert!((order / expected - 1.0).abs() < 0.15, "{method}: order {order}");
    }
}

const SIZE: usize = 3;
type Matrix = [[f64; SIZE]; SIZE];

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    std::array::from_fn(|i| std::array::from_fn(|j| (0..SIZE).map(|k| a[i][k] * b[k][j]).sum()))
}

fn apply(a: &Matrix, x: &[f64]) -> Vec<f64> {
    a.iter().map(|row| row.iter().zip(x).map(|(a, x)| a * x).sum()).collect()
}

fn diagonal(entries: [f64; SIZE]) -> Matrix {
    std::array::from_fn(|i| std::array::from_fn(|j| if i == j { entries[i] } else { 0.0 }))
}

fn inverse(a: &Matrix) -> Matrix {
    let at = |i: usize, j: usize| a[i % SIZE][j % SIZE];
    let cofactor = |i, j| at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1);
    let determinant: f64 = (0..SIZE).map(|j| a[0][j] * cofactor(0, j)).sum();
    std::array::from_fn(|i| std::array::from_fn(|j| cofactor(j, i) / determinant))
}

fn magnitudes(a: &Matrix) -> Matrix {
    a.map(|row| row.map(f64::abs))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default()
    })]

    /// For x' = V L V^-1 x with real, negative L, the error is at most |V| |V^-1| times the quantum.
    #[test]
    fn the_error_bound_holds_on_stable_linear_systems(
        method in prop::sample::select(&QUANTIZED[..]),
        couplings in prop::array::uniform3(prop::array::uniform3(prop_oneof![Just(0.0), -0.45..0.45])),
        exponents in prop::array::uniform3(-1.0..2.0),
        start in prop::array::uniform3(-1.0..1.0),
        quantum in 1e-4..1e-2,
        declares_structure: bool,
        shared_grid: bool,
    ) {
        let mut modes = couplings;
        (0..SIZE).for_each(|i| modes[i][i] = 1.0);
        let rates = exponents.map(|exponent| -(10f64.powf(exponent)));
        let in_modes = |entries| product(&product(&modes, &diagonal(entries)), &inverse(&modes));
        let a = in_modes(rates);
        let mut model = Toy::new(&start, move |_, x, _, dx| dx.copy_from_slice(&apply(&a, x)));
        if declares_structure {
            model = model.reading(a.map(|row| (0..SIZE).filter(move |&j| row[j] != 0.0)));
        }
        let settings = Settings::new(0.0, 10.0).method(method).quantum(quantum).shared_grid(shared_grid);
        let exact = |t: f64| apply(&in_modes(rates.map(|rate| (rate * t).exp())), &start);
        let errors = worst_errors(&mut Solver::new(model, &settings).unwrap(), 10.0, exact);
        let bounds = apply(&product(&magnitudes(&modes), &magnitudes(&inverse(&modes))), &[quantum; SIZE]);
        for (error, bound) in errors.iter().zip(bounds) {
            prop_assert!(*error <= bound * (1.0 + 1e-6), "{error} is above {bound}");
        }
    }
}

#[test]
fn liqss_takes_few_steps_where_the_diagonal_is_stiff() {
    let steps = |method| {
        let model = Toy::new(&[0.0], |t, x, _, dx| dx[0] = 1e5 * (t.sin() - x[0]));
        let settings = Settings::new(0.0, 3.0).method(method).quantum(1e-3);
        let mut solver = Solver::new(model, &settings).unwrap();
        run_to(&mut solver, 3.0).unwrap();
        assert!((solver.state()[0] - 3f64.sin()).abs() < 5e-3, "{method}: {}", solver.state()[0]);
        solver.stats().steps
    };
    let explicit = steps(Method::Qss2);
    for method in [Method::Liqss2, Method::Liqss3] {
        assert!(20 * steps(method) < explicit, "{method}: {}", steps(method));
    }
}

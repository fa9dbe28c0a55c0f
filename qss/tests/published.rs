//! Stiff problems against the solutions in the Test Set for IVP Solvers (Mazzia and Magherini,
//! University of Bari, release 2.4).

mod common;

use common::{Toy, run_to};
use qss::{Method, Settings, Solver};

/// Every state must have four digits right, down to values of `small`.
fn agrees(model: impl Fn() -> Toy, stop: f64, published: &[f64], small: f64) {
    for method in [Method::Auto, Method::Bdf] {
        let settings =
            Settings::new(0.0, stop).method(method).tolerance(1e-8).quantum(1e-8 * small);
        let mut solver = Solver::new(model(), &settings).unwrap();
        run_to(&mut solver, stop).unwrap();
        for (state, (ours, right)) in solver.state().iter().zip(published).enumerate() {
            let error = (ours - right).abs() / right.abs().max(small);
            assert!(error < 1e-4, "{method}: state {state} is {ours}, not {right}");
        }
    }
}

#[test]
fn hires() {
    let model = || {
        Toy::new(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0057], |_, y, _, dy| {
            let binding = 280.0 * y[5] * y[7];
            dy.copy_from_slice(&[
                0.0007 - 1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2],
                1.71 * y[0] - 8.75 * y[1],
                0.43 * y[3] + 0.035 * y[4] - 10.03 * y[2],
                8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
                0.43 * (y[5] + y[6]) - 1.745 * y[4],
                0.69 * (y[3] + y[6]) + 1.71 * y[4] - 0.43 * y[5] - binding,
                binding - 1.81 * y[6],
                1.81 * y[6] - binding,
            ]);
        })
    };
    let published = [
        7.371312573e-4,
        1.442485726e-4,
        5.888729741e-5,
        1.175651343e-3,
        2.386356199e-3,
        6.238968253e-3,
        2.849998395e-3,
        2.850001605e-3,
    ];
    agrees(model, 321.8122, &published, 1e-5);
}

#[test]
fn orego() {
    let model = || {
        Toy::new(&[1.0, 2.0, 3.0], |_, y, _, dy| {
            dy[0] = 77.27 * (y[1] + y[0] * (1.0 - 8.375e-6 * y[0] - y[1]));
            dy[1] = (y[2] - (1.0 + y[0]) * y[1]) / 77.27;
            dy[2] = 0.161 * (y[0] - y[2]);
        })
    };
    agrees(model, 360.0, &[1.000814870, 1228.178522, 132.0554943], 1e-3);
}

#[test]
fn van_der_pol() {
    let model = || {
        Toy::new(&[2.0, 0.0], |_, y, _, dy| {
            dy.copy_from_slice(&[y[1], 1000.0 * (1.0 - y[0] * y[0]) * y[1] - y[0]]);
        })
    };
    agrees(model, 2000.0, &[1.706167732, -8.928097010e-4], 1e-4);
}

/// Each reaction's rate constant, and the species that it takes and gives, counted from 1.
#[rustfmt::skip]
const REACTIONS: [(f64, &[usize], &[usize]); 25] = [
    (0.35, &[1], &[2, 3]), (26.6, &[2, 4], &[1]), (1.23e4, &[5, 2], &[1, 6]),
    (8.6e-4, &[7], &[5, 5, 8]), (8.2e-4, &[7], &[8]), (1.5e4, &[7, 6], &[5, 8]),
    (1.3e-4, &[9], &[10, 5, 8]), (2.4e4, &[9, 6], &[11]), (1.65e4, &[11, 2], &[1, 10, 12]),
    (9e3, &[11, 1], &[13]), (0.022, &[13], &[11, 1]), (1.2e4, &[10, 2], &[14, 1]),
    (1.88, &[14], &[7, 5]), (1.63e4, &[1, 6], &[15]), (4.8e6, &[3], &[4]),
    (3.5e-4, &[4], &[16]), (0.0175, &[4], &[3]), (1e8, &[16], &[6, 6]),
    (4.44e11, &[16], &[3]), (1240.0, &[17, 6], &[18, 5]), (2.1, &[19], &[2]),
    (5.78, &[19], &[1, 3]), (0.0474, &[1, 4], &[19]), (1780.0, &[19, 1], &[20]),
    (3.12, &[20], &[19, 1]),
];

#[test]
fn pollution() {
    let mut start = [0.0; 20];
    for (species, amount) in [(2, 0.2), (4, 0.04), (7, 0.1), (8, 0.3), (9, 0.01), (17, 0.007)] {
        start[species - 1] = amount;
    }
    let model = || {
        Toy::new(&start, |_, y, _, dy| {
            dy.fill(0.0);
            for (constant, taken, given) in REACTIONS {
                let rate = taken.iter().fold(constant, |rate, species| rate * y[species - 1]);
                taken.iter().for_each(|species| dy[species - 1] -= rate);
                given.iter().for_each(|species| dy[species - 1] += rate);
            }
        })
    };
    #[rustfmt::skip]
    let published = [
        5.646255480e-2, 1.342484130e-1, 4.139734331e-9, 5.523140207e-3, 2.018977262e-7,
        1.464541863e-7, 7.784249119e-2, 3.245075353e-1, 7.494013384e-3, 1.622293157e-8,
        1.135863833e-8, 2.230505976e-3, 2.087162883e-4, 1.396921017e-5, 8.964884857e-3,
        4.352846369e-18, 6.899219696e-3, 1.007803037e-4, 1.772146514e-6, 5.682943292e-5,
    ];
    agrees(model, 60.0, &published, 1e-9);
}

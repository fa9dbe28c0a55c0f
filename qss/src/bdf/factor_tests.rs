//! Matrices that need pivoting, with inverses in closed form.

use super::Factors;
use super::dense_lu::DenseLu;
use super::sparse_lu::SparseLu;
use crate::jacobian::Differences;
use crate::jacobian::MOST_DENSE_STATES;
use crate::structure::{Graph, Structure};

type Block = [[f64; 4]; 4];

/// Its square is -3 I, so the inverse of I - a S is (I + a S) / (1 + 3 a²), at a condition of 1.
const SKEW: Block =
    [[0.0, 1.0, 1.0, 1.0], [-1.0, 0.0, 1.0, -1.0], [-1.0, -1.0, 0.0, 1.0], [-1.0, 1.0, -1.0, 0.0]];
/// I - J is zero on the diagonal, and swaps neighbours.
const SWAP: Block =
    [[1.0, -1.0, 0.0, 0.0], [-1.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, -1.0], [0.0, 0.0, -1.0, 1.0]];
const STATES: usize = 16;

/// A Jacobian with copies of the block along its diagonal.
fn repeated(block: Block, states: usize) -> (Graph, Differences) {
    let mut structure = Structure::new();
    (0..states).for_each(|row| structure.push(row / 4 * 4..row / 4 * 4 + 4));
    let graph = Graph::new(Some(structure), states).unwrap();
    let jacobian = Differences::given(&graph, states, |row, state| block[row % 4][state % 4]);
    (graph, jacobian)
}

fn both_kinds(graph: &Graph) -> [Box<dyn Factors>; 2] {
    [Box::new(DenseLu::new(STATES)), Box::new(SparseLu::new(graph, STATES).unwrap())]
}

fn right_side() -> [f64; STATES] {
    std::array::from_fn(|row| (row as f64 + 1.0).sqrt())
}

#[test]
fn a_zero_on_the_diagonal_is_passed_over() {
    let (graph, jacobian) = repeated(SWAP, STATES);
    for mut factors in both_kinds(&graph) {
        let mut x = right_side();
        factors.factor(&graph, &jacobian, 1.0).unwrap();
        factors.solve(&mut x);
        assert_eq!(x, std::array::from_fn(|row| right_side()[row ^ 1]));
    }
}

#[test]
fn a_diagonal_that_is_small_for_its_row_spoils_no_solution() {
    let ((graph, jacobian), b) = (repeated(SKEW, STATES), right_side());
    for mut factors in both_kinds(&graph) {
        // The last scale shows that the factors of an earlier matrix are not used again.
        for scale in [1.0, 1e2, 1e4, 1e6, 3e7, 1e9, 1e12, 0.5] {
            let mut x = b;
            factors.factor(&graph, &jacobian, scale).unwrap();
            factors.solve(&mut x);
            for (row, x) in x.iter().enumerate() {
                let turned: f64 = (0..4).map(|k| SKEW[row % 4][k] * b[row / 4 * 4 + k]).sum();
                let exact = (b[row] + scale * turned) / (1.0 + 3.0 * scale * scale);
                assert!((x - exact).abs() * scale < 1e-6, "{scale}: {x} is not {exact}");
            }
        }
    }
}

#[test]
fn a_singular_matrix_is_refused() {
    let (graph, jacobian) = repeated(SWAP, STATES);
    for mut factors in both_kinds(&graph) {
        assert_eq!(factors.factor(&graph, &jacobian, 0.5), None);
    }
}

#[test]
fn a_matrix_too_large_for_pivoting_is_refused_until_the_step_is_shorter() {
    let states = MOST_DENSE_STATES + 4;
    let (graph, jacobian) = repeated(SKEW, states);
    let mut factors = SparseLu::new(&graph, states).unwrap();
    assert_eq!(factors.factor(&graph, &jacobian, 1e6), None);
    assert!(factors.factor(&graph, &jacobian, 1e3).is_some());
}

//! Looks for crossings that the ends of an interval do not show.

use super::{Locator, Side};

/// How much more an indicator may bend than its cubic says.
const BEND_MARGIN: f64 = 0.1;
/// An indicator that jumps never looks monotonic, so that doubt gets few probes.
const MONOTONY_PROBES: usize = 2;
/// Nor does one that levels off abruptly ever look unlike a corner.
const CORNER_PROBES: usize = 4;

/// What the samples around an interval say of it.
pub(super) struct Doubt {
    /// Where, as a part of its length, an indicator may first be on the other side unseen.
    pub(super) part: Option<f64>,
    /// The largest error of an indicator's cubic, against its distance from zero.
    pub(super) roughness: f64,
}

impl Locator {
    /// Examines the interval after `cleared`.
    ///
    /// There the cubic through four samples is the chord minus `bend(u) * u * (1 - u)`, with `u`
    /// from 0 to 1 and `bend` linear. How much `bend` varies also measures the cubic's error.
    pub(super) fn doubt(&self) -> Doubt {
        let (start, end) = (&self.samples[self.cleared], &self.samples[self.cleared + 1]);
        let [near, far] = [[2, 3], [0, 3], [1, 0]][self.cleared].map(|index| &self.samples[index]);
        let [u_near, u_far] = [near, far].map(|other| (other.t - start.t) / (end.t - start.t));
        let [to_near, to_far] = [u_near, u_far].map(|u| 1.0 / (u * (u - 1.0)));
        let to_middle = (0.5 - u_near) / (u_far - u_near);
        let to_error = to_middle.abs() + 0.5 / (u_far - u_near).abs();
        let to_travel =
            if u_near < 0.0 && self.probes < CORNER_PROBES { -1.0 / u_near } else { 0.0 };

        let (mut earliest, mut roughness) = (f64::INFINITY, 0.0);
        let values = start.z.iter().zip(&end.z).zip(near.z.iter().zip(&far.z));
        for (&side, ((&z0, &z1), (&z_near, &z_far))) in self.sides.iter().zip(values) {
            let rise = z1 - z0;
            let bend_near = (z_near - z0 - rise * u_near) * to_near;
            let change = (z_far - z0 - rise * u_far) * to_far - bend_near;
            let bend = bend_near + change * to_middle;
            let (error, distance) = (change.abs() * to_error, z0.abs() + z1.abs());
            if error > roughness * distance && !side.is_left_by(z1) {
                roughness = error / distance;
            }
            // A corner, as of `|x| - width`, hides from a cubic. At its last slope the indicator
            // may have time to reach zero and to come back.
            let travel = (z_near.abs() - z0.abs()) * to_travel;
            if travel > distance && !side.is_left_by(z1) {
                let corner = 0.5 * (1.0 + (z0.abs() - z1.abs()) / travel);
                earliest = earliest.min(corner.clamp(0.001, 0.999));
            }
            let error = error + BEND_MARGIN * bend.abs();
            // With less bend than this, the indicator neither turns nor reaches zero unseen.
            let can_hide_something = bend.abs() + error > distance;
            if !can_hide_something {
                continue;
            }
            if side.is_left_by(z1) {
                if self.probes < MONOTONY_PROBES {
                    earliest = earliest.min(0.5);
                }
                continue;
            }
            let towards_zero = error + if side == Side::Positive { bend } else { -bend };
            if towards_zero > (z0.abs().sqrt() + z1.abs().sqrt()).powi(2) {
                let nearest = 0.5 * (1.0 - (z1.abs() - z0.abs()) / towards_zero);
                earliest = earliest.min(nearest.clamp(0.1, 0.9));
            }
        }
        Doubt { part: earliest.is_finite().then_some(earliest), roughness }
    }
}

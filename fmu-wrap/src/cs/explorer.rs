//! Steps ahead of the engine's time to find the next crossing, and comes back when asked to.

use super::gauges::Gauges;
use super::slave::{Halt, Saved, Slave};
use crate::Error;
use crate::time_grid::resolution;

/// A trial beyond the crossing is wasted, and one short of it is not. So until one has fallen
/// short, each goes only this part of the way to the estimate.
const SHORTFALL: f64 = 0.9;
/// A failure ahead may never be reached, if a crossing or an input comes first. So the step is
/// halved, this many times at most.
const MOST_RETREATS: usize = 6;

/// Computes the event indicators where the FMU stands.
pub(super) type Indicators<'a> = dyn Fn(&mut Gauges, &mut Vec<f64>) -> Result<(), Error> + 'a;

/// A point of the trajectory.
#[derive(Default)]
struct Sample {
    t: f64,
    z: Vec<f64>,
    halt: Halt,
}

impl Sample {
    fn take(
        &mut self,
        target: f64,
        gauges: &mut Gauges,
        indicators: &Indicators,
    ) -> Result<(), Error> {
        self.halt = gauges.slave.step_to(target)?;
        self.t = if gauges.slave.has_reached(target) { target } else { gauges.slave.time };
        indicators(gauges, &mut self.z)
    }

    fn crossings<'a>(&'a self, later: &'a Self) -> impl Iterator<Item = usize> + 'a {
        let crosses = |a: f64, b: f64| a > 0.0 && b <= 0.0 || a <= 0.0 && b > 0.0;
        (0..self.z.len()).filter(move |&index| crosses(self.z[index], later.z[index]))
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    /// Nothing is explored.
    #[default]
    Present,
    /// At the end of what is explored.
    Ahead,
    /// Short of that, after a trial. The end is in a snapshot.
    Elsewhere,
    /// The same, but at an observation, from which it can go on to a later one.
    Observed,
}

#[derive(Default)]
pub(super) struct Explorer {
    tolerance: f64,
    place: Place,
    near: Sample,
    far: Sample,
    trial: Sample,
    /// The state at the engine's time, and at both ends of the bracket.
    present_state: Saved,
    near_state: Saved,
    far_state: Saved,
}

impl Explorer {
    pub(super) fn new(tolerance: f64) -> Self {
        Self { tolerance, ..Self::default() }
    }

    pub(super) fn is_ahead(&self) -> bool {
        self.place != Place::Present
    }

    /// Goes from `t` to `target`, the FMU's next event, or just beyond the first crossing, and
    /// returns that time.
    pub(super) fn explore(
        &mut self,
        (t, mut target): (f64, f64),
        gauges: &mut Gauges,
        indicators: &Indicators,
    ) -> Result<f64, Error> {
        self.near.take(t, gauges, indicators)?;
        gauges.slave.save(&mut self.present_state)?;
        let mut retreats = 0..MOST_RETREATS;
        while let Err(error) = self.far.take(target, gauges, indicators) {
            target = 0.5 * (t + target);
            let has_room = retreats.next().is_some() && target - t > self.goal(target);
            if !has_room || gauges.slave.restore(&self.present_state).is_err() {
                return Err(error);
            }
        }
        self.place = Place::Ahead;
        if self.near.crossings(&self.far).next().is_some() {
            self.locate(gauges, indicators)?;
        }
        Ok(self.far.t.max(t))
    }

    fn goal(&self, t: f64) -> f64 {
        self.tolerance.max(8.0 * resolution(t))
    }

    /// Narrows the bracket. Each end keeps the state in which it was seen, so the far end is beyond
    /// the crossing even if the FMU would not replay the way to it exactly.
    fn locate(&mut self, gauges: &mut Gauges, indicators: &Indicators) -> Result<(), Error> {
        let goal = self.goal(self.near.t.abs().max(self.far.t.abs()));
        let (mut has_fallen_short, mut stands_near) = (false, false);
        let mut trials = 0;
        while self.far.t - self.near.t > goal {
            let (near, far) = (self.near.t, self.far.t);
            let mut aim = 0.5 * (near + far);
            if let Some(root) = self.estimate(trials) {
                aim = if has_fallen_short { root } else { near + SHORTFALL * (root - near) };
            }
            // Close to an end, this lands on the other side of the crossing and ends the search.
            let aim = aim.max(near + 0.5 * goal).min(far - 0.5 * goal);
            self.leave_far_end(&mut gauges.slave)?;
            if !stands_near {
                let state = if has_fallen_short { &self.near_state } else { &self.present_state };
                gauges.slave.restore(state)?;
            }
            if let Err(error) = self.trial.take(aim, gauges, indicators) {
                gauges.slave.warn_once("a crossing is located only roughly", error.message());
                return Ok(());
            }
            trials += 1;
            let is_beyond = self.near.crossings(&self.trial).next().is_some();
            stands_near = !is_beyond && !self.trial.halt.is_any();
            if stands_near {
                has_fallen_short = true;
                gauges.slave.save(&mut self.near_state)?;
                std::mem::swap(&mut self.near, &mut self.trial);
            } else {
                self.place = Place::Ahead;
                std::mem::swap(&mut self.far, &mut self.trial);
                // On replay the FMU met an event of its own, which comes first.
                if !is_beyond {
                    break;
                }
            }
        }
        Ok(())
    }

    /// The first root inside the bracket. `trial` holds the end that was replaced last.
    fn estimate(&self, trials: usize) -> Option<f64> {
        let replaced = if trials == 0 { &self.near } else { &self.trial };
        let samples = [&self.near, &self.far, replaced];
        let root = |index: usize| qss::estimate_root(samples.map(|it| (it.t, it.z[index])), trials);
        self.near.crossings(&self.far).map(root).reduce(|a, b| Some(a?.min(b?)))?
    }

    fn leave_far_end(&mut self, slave: &mut Slave) -> Result<(), Error> {
        if std::mem::replace(&mut self.place, Place::Elsewhere) == Place::Ahead {
            slave.save(&mut self.far_state)?;
        }
        Ok(())
    }

    /// Brings the FMU to `t` to be read, and keeps what is explored.
    pub(super) fn visit(&mut self, t: f64, slave: &mut Slave) -> Result<(), Error> {
        if t >= self.far.t {
            return self.return_to_far_end(slave);
        }
        if self.place != Place::Observed {
            self.leave_far_end(slave)?;
            slave.restore(&self.present_state)?;
        }
        self.place = if slave.step_to(t)?.is_any() { Place::Elsewhere } else { Place::Observed };
        Ok(())
    }

    fn return_to_far_end(&mut self, slave: &mut Slave) -> Result<(), Error> {
        match std::mem::replace(&mut self.place, Place::Ahead) {
            Place::Ahead => Ok(()),
            _ => slave.restore(&self.far_state),
        }
    }

    /// Ends the exploration: at its far end if `t` is there, and otherwise back where it began.
    pub(super) fn settle(&mut self, t: f64, slave: &mut Slave) -> Result<Halt, Error> {
        let halt = if t >= self.far.t {
            self.return_to_far_end(slave).map(|()| self.far.halt)
        } else {
            slave.restore(&self.present_state).map(|()| Halt::default())
        };
        self.place = Place::Present;
        halt
    }
}

//! Which inputs count as events, and the crossings and time events that their jumps set off.

mod harness;

use fmu_wrap::qss::{Event, ModelError, Next, System};
use fmu_wrap::{
    Cause, InterfaceType, Message, NativeModel, Options, Perturbation, Port, Value, ValueType,
    Wrapper,
};
use harness::{Run, Subject, assert_close, fixture};

fn causes(run: &Run) -> Vec<(f64, Vec<Cause>)> {
    run.events.iter().map(|event| (event.time, event.causes.clone())).collect()
}

#[test]
fn a_sample_of_a_continuous_input_acts_but_is_no_event() {
    let subject = Subject::without_table(fixture("integrator"));
    for interface in [InterfaceType::ModelExchange, InterfaceType::CoSimulation] {
        let mut run = subject.start(|options| options.interface_type(interface));
        run.input(0.5, Message::new(0, 2.0));
        run.input(1.5, Message::new(0, -1.0));
        assert_close(interface, &run.at(3.0), &[0.5], 1e-6);
        assert_eq!(causes(&run), []);
    }
}

#[test]
fn a_jump_in_the_table_of_a_continuous_input_is_one() {
    let subject = Subject::without_table(fixture("integrator")).with_table("time,u\n1,0\n1,2\n");
    for interface in [InterfaceType::ModelExchange, InterfaceType::CoSimulation] {
        let mut run = subject.start(|options| options.interface_type(interface));
        assert_close(interface, &run.at(3.0), &[4.0], 1e-6);
        assert_eq!(causes(&run), [(1.0, vec![Cause::Input("u".into())])]);
    }
}

/// Heats from when its input falls to 19 until it rises to 21. Its state is the time spent heating.
/// After a switch the indicator is positive again, so only the jump itself shows the crossing.
struct Thermostat {
    temperature: f64,
    is_on: bool,
}

impl System for Thermostat {
    fn initial_state(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn derivatives(&mut self, _: f64, _: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        dx[0] = f64::from(self.is_on);
        Ok(())
    }

    fn indicator_count(&self) -> usize {
        1
    }

    fn indicators(&mut self, _: f64, _: &[f64], z: &mut [f64]) -> Result<(), ModelError> {
        z[0] = if self.is_on { 21.0 - self.temperature } else { self.temperature - 19.0 };
        Ok(())
    }

    fn event(&mut self, event: &Event, _: &mut [f64]) -> Result<Next, ModelError> {
        self.is_on ^= !event.crossings.is_empty();
        Ok(Next::Continue)
    }
}

impl NativeModel for Thermostat {
    fn inputs(&self) -> Vec<Port> {
        vec![Port::continuous("temperature")]
    }

    fn set_input(&mut self, _: usize, value: &Value) {
        self.temperature = value.as_f64().unwrap();
    }
}

#[test]
fn a_sample_that_takes_an_indicator_across_zero_is_a_crossing() {
    let model = Thermostat { temperature: 20.0, is_on: false };
    let mut run = Run::new(Wrapper::native(model, &Options::new().stop_time(9.0)).unwrap());
    for (t, temperature) in [(1.0, 19.5), (2.0, 18.5), (3.0, 20.0), (5.0, 21.5), (6.0, 20.0)] {
        run.input(t, Message::new(0, temperature));
    }
    assert_close("time spent heating", &run.at(9.0), &[3.0], 1e-9);
    assert_eq!(causes(&run), [2.0, 5.0].map(|t| (t, vec![Cause::IndicatorFalls(0)])));
}

#[test]
fn so_is_a_perturbation_of_an_fmu() {
    for version in 1..=3 {
        let subject = Subject::new(fixture("delayed_reset").fmi(version));
        let mut run = subject.start(|options| options.perturb("put", "x", Perturbation::Reset));
        run.input(0.1, Message::new(0, 0.25));
        let expected = vec![Cause::Input("put".into()), Cause::IndicatorFalls(0)];
        assert_eq!(causes(&run), [(0.1, expected)], "FMI {version}");
        // The crossing has started the model's timer, which resets x to 1 at 0.35.
        assert_close(version, &run.at(0.5), &[(-0.15f64).exp(), 1.0], 1e-4);
    }
}

/// Adds 1 to its state at the start, at once when its input changes, and each second after either.
struct Clock {
    next_tick: f64,
}

impl System for Clock {
    fn initial_state(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn derivatives(&mut self, _: f64, _: &[f64], dx: &mut [f64]) -> Result<(), ModelError> {
        dx[0] = 0.0;
        Ok(())
    }

    fn next_time_event(&self) -> f64 {
        self.next_tick
    }

    fn event(&mut self, event: &Event, x: &mut [f64]) -> Result<Next, ModelError> {
        x[0] += f64::from(event.is_scheduled);
        self.next_tick = event.time + f64::from(event.is_scheduled);
        Ok(Next::Continue)
    }
}

impl NativeModel for Clock {
    fn inputs(&self) -> Vec<Port> {
        vec![Port::new("restart", ValueType::Boolean)]
    }
}

#[test]
fn a_native_models_time_event_for_the_present_is_served() {
    let options = Options::new().start_time(1.0).stop_time(9.0);
    let mut run = Run::new(Wrapper::native(Clock { next_tick: 1.0 }, &options).unwrap());
    assert_eq!(run.at(2.25), [2.0]);
    run.input(2.5, Message::new(0, true));
    assert_eq!(run.at(4.75), [5.0]);
}

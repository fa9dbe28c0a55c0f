//! The conversation with a program, in its own nanoseconds. Every answer is checked.

use fmu_wrap::Message;

use super::protocol::{Answer, Ports, Request, VERSION, report};

/// What stands for "no event".
pub(super) const NEVER: i64 = i64::MAX;

/// The other end of the conversation.
pub(super) trait Peer {
    /// Sends one line, and returns the line that answers it.
    fn ask(&mut self, request: &[u8]) -> Result<&[u8], String>;

    /// Sends the last line, and waits for a clean exit.
    fn dismiss(&mut self, request: &[u8]) -> Result<(), String>;

    /// Ends the program after a failure, and adds to the cause what it last printed.
    fn abandon(&mut self, cause: String) -> String;
}

/// What the program sent in one nanosecond.
pub(super) struct Burst {
    pub(super) time: i64,
    pub(super) messages: Vec<Message>,
    pub(super) ends: bool,
}

pub(super) struct Session<P> {
    peer: P,
    pub(super) inputs: Ports,
    pub(super) outputs: Ports,
    pub(super) lookahead: i64,
    /// How far the program has run.
    time: i64,
    /// Its next event.
    pub(super) next: i64,
    /// By its lookahead, the inputs so far let it send nothing before this.
    silent_until: i64,
    has_ended: bool,
}

impl<P: Peer> Session<P> {
    pub(super) fn open(
        mut peer: P,
        name: &str,
        time: i64,
        stop: Option<i64>,
    ) -> Result<Self, String> {
        let request = Request::Start { protocol: VERSION, name, start_time: time, stop_time: stop };
        let greeting = ask(&mut peer, &request.line()).and_then(|answer| {
            let Answer::Ready(ready) = answer else {
                return Err("its first answer must have the type `ready`".into());
            };
            let next = ready.next_time.unwrap_or(NEVER);
            if next < time {
                return Err(format!("its first event, at {next} ns, is before the start"));
            }
            let lookahead = ready.lookahead.try_into().unwrap_or(NEVER);
            let inputs = Ports::new(ready.inputs, "input")?;
            Ok((inputs, Ports::new(ready.outputs, "output")?, lookahead, next))
        });
        let (inputs, outputs, lookahead, next) = greeting.map_err(|cause| peer.abandon(cause))?;
        let (silent_until, has_ended) = (time, false);
        Ok(Self { peer, inputs, outputs, lookahead, time, next, silent_until, has_ended })
    }

    /// Whether it has an event at or before `until`.
    pub(super) fn is_due(&self, until: i64) -> bool {
        self.next <= until && self.next != NEVER
    }

    /// It sends nothing before this, unless it gets another input.
    pub(super) fn earliest_output(&self) -> i64 {
        self.next.max(self.silent_until)
    }

    /// Runs the events up to `until`, or to the first that send something.
    pub(super) fn run(&mut self, until: i64) -> Result<Option<Burst>, String> {
        while self.is_due(until) {
            let burst = self.exchange(&Request::Run { until }.line(), self.next, until);
            if let Some(burst) = burst.map_err(|cause| self.peer.abandon(cause))? {
                return Ok(Some(burst));
            }
        }
        Ok(None)
    }

    /// Hands over inputs, and returns what the program sends at once.
    pub(super) fn give(&mut self, time: i64, inputs: &[Message]) -> Result<Option<Burst>, String> {
        if self.has_ended {
            return Ok(None);
        }
        let burst = self.input_line(time, inputs).and_then(|line| {
            self.silent_until = self.earliest_output().min(time.saturating_add(self.lookahead));
            self.exchange(&line, time, time)
        });
        burst.map_err(|cause| self.peer.abandon(cause))
    }

    pub(super) fn finish(&mut self, time: i64) -> Result<(), String> {
        let outcome = self.peer.dismiss(&Request::Finish { time }.line());
        outcome.map_err(|cause| self.peer.abandon(cause))
    }

    fn input_line(&self, time: i64, inputs: &[Message]) -> Result<Vec<u8>, String> {
        if time < self.time {
            return Err(format!(
                "an input comes at {time} ns, but it has run to {} ns on the promise of none: \
                 a component that feeds it breaks its lookahead",
                self.time
            ));
        }
        let values = inputs.iter().map(|message| self.inputs.encode(message));
        Ok(Request::Input { time, values: values.collect::<Result<_, _>>()? }.line())
    }

    /// Asks for a state, whose time must be from `first` to `last`.
    fn exchange(&mut self, request: &[u8], first: i64, last: i64) -> Result<Option<Burst>, String> {
        let Answer::State(state) = ask(&mut self.peer, request)? else {
            return Err("its answer must have the type `state`".into());
        };
        let (time, next) = (state.time, state.next_time.filter(|_| !state.end).unwrap_or(NEVER));
        if !(first..=last).contains(&time) {
            return Err(format!("it answers for {time} ns, outside of {first} to {last} ns"));
        }
        if next <= time && next != NEVER {
            return Err(format!("having run to {time} ns, it has an event left at {next} ns"));
        }
        let messages = state.values.iter().map(|value| self.outputs.decode(value));
        let messages: Vec<_> = messages.collect::<Result<_, _>>()?;
        if time < self.silent_until && !messages.is_empty() {
            return Err(format!(
                "it breaks its lookahead: it sends at {time} ns, having promised nothing before {} ns",
                self.silent_until
            ));
        }
        (self.time, self.next, self.has_ended) = (time, next, state.end);
        Ok((state.end || !messages.is_empty()).then_some(Burst { time, messages, ends: state.end }))
    }
}

fn ask(peer: &mut impl Peer, request: &[u8]) -> Result<Answer, String> {
    match Answer::parse(peer.ask(request)?)? {
        Answer::Error { message } => Err(format!("it reports: {}", report(&message))),
        answer => Ok(answer),
    }
}

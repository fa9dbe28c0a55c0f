//! A link between two ports: what it does to a message, and whether its ends fit.

use std::fmt;
use std::sync::Arc;

use cosim_coordinator::Transform;
use fmu_wrap::{Error, Message, Port, Value, ValueType};

type Function = Arc<dyn Fn(Message) -> Option<Message> + Send + Sync>;

#[derive(Clone, Copy)]
pub(crate) struct End<'a> {
    pub(crate) component: &'a str,
    pub(crate) port: &'a str,
}

/// Carries the messages of an output port to an input port.
///
/// A value is converted between the ports' declared units, then [scaled](Self::scale) and
/// [offset](Self::offset), then [mapped](Self::map), and arrives after the [delay](Self::delay).
#[derive(Clone)]
#[must_use]
pub struct Link {
    /// The four names of its ends in one allocation, and where each but the last ends.
    names: Box<str>,
    cuts: [usize; 3],
    pub(crate) delay: f64,
    pub(crate) initial: Option<Box<Value>>,
    pub(crate) is_shared: bool,
    pub(crate) origin: Option<Box<str>>,
    scale: f64,
    offset: f64,
    converts_units: bool,
    function: Option<Function>,
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link")
            .field("from", &self.from().to_string())
            .field("to", &self.to().to_string())
            .field("delay", &self.delay)
            .finish_non_exhaustive()
    }
}

impl Link {
    /// A link from an output to an input, each given as (component, port). The component
    /// [`System::OUTER`](crate::System::OUTER) stands for the system's own ports.
    pub fn new(from: (&str, &str), to: (&str, &str)) -> Self {
        let source = from.0.len() + from.1.len();
        Self {
            names: [from.0, from.1, to.0, to.1].concat().into(),
            cuts: [from.0.len(), source, source + to.0.len()],
            delay: 0.0,
            initial: None,
            is_shared: false,
            origin: None,
            scale: 1.0,
            offset: 0.0,
            converts_units: true,
            function: None,
        }
    }

    /// How long a message takes. A delayed link carries no initial value: until its first message
    /// arrives, the input keeps its own start value, or the one given by [`initial`](Self::initial).
    pub fn delay(mut self, delay: f64) -> Self {
        self.delay = delay;
        self
    }

    /// The input's value at the start, in place of the source's. It is not transformed.
    pub fn initial(mut self, value: impl Into<Value>) -> Self {
        self.initial = Some(Box::new(value.into()));
        self
    }

    /// Multiplies values and slopes.
    pub fn scale(mut self, scale: f64) -> Self {
        self.scale = scale;
        self
    }

    /// Is added to values, after scaling.
    pub fn offset(mut self, offset: f64) -> Self {
        self.offset = offset;
        self
    }

    /// Whether the ports' declared units are checked and converted. Default: yes.
    pub fn convert_units(mut self, wanted: bool) -> Self {
        self.converts_units = wanted;
        self
    }

    /// Changes each message's value and slope, or drops the message. The ports' types are then not
    /// compared. The result must depend on the message alone.
    pub fn map(
        mut self,
        function: impl Fn(Message) -> Option<Message> + Send + Sync + 'static,
    ) -> Self {
        self.function = Some(Arc::new(function));
        self
    }

    /// Lets other shared links lead to the same input, which must not be continuous. Simultaneous
    /// messages arrive in the order in which their links were added.
    pub fn shared(mut self) -> Self {
        self.is_shared = true;
        self
    }

    /// Where it was declared, such as `system.toml:12`. Its errors start with this.
    pub fn origin(mut self, origin: impl Into<String>) -> Self {
        self.origin = Some(origin.into().into());
        self
    }

    pub(crate) fn from(&self) -> End<'_> {
        End {
            component: &self.names[..self.cuts[0]],
            port: &self.names[self.cuts[0]..self.cuts[1]],
        }
    }

    pub(crate) fn to(&self) -> End<'_> {
        End {
            component: &self.names[self.cuts[1]..self.cuts[2]],
            port: &self.names[self.cuts[2]..],
        }
    }

    /// All that can be compared of it, as text.
    #[cfg(feature = "distributed")]
    pub(crate) fn fingerprint(&self) -> String {
        let flags = [self.is_shared, self.converts_units, self.function.is_some()];
        let numbers = [self.delay, self.scale, self.offset];
        format!("{:?}", (&self.names, self.cuts, numbers, &self.initial, flags))
    }

    pub(crate) fn refuse(&self, cause: impl fmt::Display) -> Error {
        let origin = self.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default();
        let (from, to) = (self.from(), self.to());
        to.blame(Error::input(format!("{origin}link from `{from}` to `{to}`: {cause}")))
    }

    pub(crate) fn check_numbers(&self) -> Result<(), Error> {
        if !(self.delay >= 0.0 && self.delay.is_finite()) {
            return Err(self.refuse(format!("the delay must be 0 or more, not {}", self.delay)));
        }
        if !(self.scale.is_finite() && self.offset.is_finite()) {
            return Err(self.refuse("the scale and the offset must be finite"));
        }
        Ok(())
    }

    /// What the link does between these ports, if they fit: `None` if it changes nothing.
    pub(crate) fn transform(&self, from: &Port, to: &Port) -> Result<Option<Transform>, Error> {
        let units = if self.converts_units { from.conversion_to(to) } else { Some((1.0, 0.0)) };
        let Some((factor, shift)) = units else {
            let [from, to] = [from, to].map(|port| port.unit().unwrap_or_default());
            return Err(self.refuse(format!("the unit `{from}` cannot be converted to `{to}`")));
        };
        let line = (factor * self.scale, shift * self.scale + self.offset);
        let line = (line != (1.0, 0.0)).then_some(line);
        let (sent, taken) = (from.value_type(), to.value_type());
        let kind = match (Kind::of(sent), line) {
            (kind, None) => kind,
            (Kind::Float | Kind::Integer, Some(_)) => Kind::Float,
            _ => return Err(self.refuse(format!("a {sent} cannot be scaled or offset"))),
        };
        // The examples of FMI-LS-BUS pair these.
        let wraps =
            self.function.is_none() && (from.array_len(), to.array_len()) == (None, Some(1));
        if self.function.is_none() {
            if kind != Kind::of(taken) && (kind, Kind::of(taken)) != (Kind::Integer, Kind::Float) {
                let scaled = if line.is_some() { "scaled " } else { "" };
                let cause = format!("a {scaled}{sent} output cannot drive a {taken} input");
                return Err(self.refuse(cause));
            }
            if from.array_len() != to.array_len() && !wraps {
                let [from, to] = [from, to].map(|port| match port.array_len() {
                    Some(len) => format!("an array of {len}"),
                    None => "a scalar".to_owned(),
                });
                return Err(self.refuse(format!("{from} cannot drive {to}")));
            }
        }
        let widens = kind == Kind::Integer && Kind::of(taken) == Kind::Float;
        let line = line.or((widens && self.function.is_none()).then_some((1.0, 0.0)));
        let changes = line.is_some() || wraps || self.function.is_some();
        let function = self.function.clone();
        let transform = move |mut message: Message| {
            if let Some((scale, offset)) = line {
                stretch(&mut message.value, scale, offset);
                message.slopes_mut().iter_mut().for_each(|slope| *slope *= scale);
            }
            if wraps {
                let element = Value::Array(vec![message.value]);
                message = Message::new(message.port, element).with_slopes(&[message.slope]);
            }
            match &function {
                Some(function) => function(message),
                None => Some(message),
            }
        };
        Ok(changes.then(|| Box::new(transform) as Transform))
    }
}

impl End<'_> {
    pub(crate) fn blame(self, error: Error) -> Error {
        error.with_component(self.component).with_variable(self.port)
    }
}

impl fmt::Display for End<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let dot = if self.component.is_empty() { "" } else { "." };
        write!(f, "{}{dot}{}", self.component, self.port)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Float,
    Integer,
    Boolean,
    Text,
    Bytes,
}

impl Kind {
    fn of(value_type: ValueType) -> Self {
        match value_type {
            ValueType::Float32 | ValueType::Float64 => Self::Float,
            ValueType::Boolean | ValueType::Clock => Self::Boolean,
            ValueType::String => Self::Text,
            ValueType::Binary => Self::Bytes,
            _ => Self::Integer,
        }
    }
}

fn stretch(value: &mut Value, scale: f64, offset: f64) {
    if let Value::Array(elements) = value {
        elements.iter_mut().for_each(|element| stretch(element, scale, offset));
    } else if let Some(number) = value.as_f64() {
        *value = Value::Float(number * scale + offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scalar_drives_an_array_of_one_with_its_slope() {
        let (link, scalar) = (Link::new(("a", "y"), ("b", "u")).scale(2.0), Port::continuous("y"));
        let array = |len| Port::continuous("u").with_array_len(Some(len));
        let transform = link.transform(&scalar, &array(1)).unwrap().unwrap();
        let message = transform(Message::ramp(0, 3.0, 0.5)).unwrap();
        assert_eq!(message.value_after(1.0), Value::Array(vec![Value::Float(7.0)]));
        assert!(link.transform(&scalar, &array(2)).is_err());
    }
}

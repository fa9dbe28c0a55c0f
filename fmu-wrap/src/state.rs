//! An FMU's saved state, and its file. docs/command-line.md gives the format.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, InterfaceType, Value, text};

const TITLE: &[u8] = b"fmu-qss state ";
const VERSION: &[u8] = b"1\n";
const MOST_BYTES: u64 = 4 << 30;

/// All that an FMU holds at one time, from which another run of it can go on, also in another
/// process. Cheap to clone.
///
/// [`Wrapper::save_state`](crate::Wrapper::save_state) gives one, and
/// [`Options::initial_state`](crate::Options::initial_state) takes it.
#[derive(Clone)]
pub struct FmuState(pub(crate) Arc<Contents>);

pub(crate) struct Contents {
    pub(crate) file: Option<PathBuf>,
    pub(crate) origin: Origin,
    /// When the first of the runs that led here began.
    pub(crate) start: f64,
    pub(crate) time: f64,
    pub(crate) next_event_time: Option<f64>,
    /// By variable. A Co-Simulation FMU gets them only with its next step.
    pub(crate) inputs: Vec<(usize, Value)>,
    /// As the FMU has serialized it.
    pub(crate) bytes: Vec<u8>,
}

/// What a state fits. An FMU takes the bytes on trust, so nothing else may be given them.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) model_name: String,
    pub(crate) token: String,
    pub(crate) library_checksum: u32,
    /// Of the lengths of all variables.
    pub(crate) sizes_checksum: u32,
    pub(crate) interface: InterfaceType,
    pub(crate) has_event_mode: bool,
}

impl fmt::Debug for FmuState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FmuState").field(&self.0.origin.model_name).field(&self.0.time).finish()
    }
}

impl FmuState {
    /// The time at which it was saved.
    pub fn time(&self) -> f64 {
        self.0.time
    }

    /// The contents of its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Contents { origin, start, time, next_event_time, inputs, bytes, .. } = &*self.0;
        let mut file = [TITLE, VERSION].concat();
        file.push((origin.interface == InterfaceType::CoSimulation).into());
        file.push(origin.has_event_mode.into());
        file.extend(origin.library_checksum.to_le_bytes());
        file.extend(origin.sizes_checksum.to_le_bytes());
        file.extend(start.to_le_bytes());
        file.extend(time.to_le_bytes());
        file.extend(next_event_time.unwrap_or(f64::NAN).to_le_bytes());
        for field in [origin.model_name.as_bytes(), origin.token.as_bytes(), bytes] {
            put_counted(&mut file, field);
        }
        for (variable, value) in inputs {
            file.extend((*variable as u64).to_le_bytes());
            put_value(&mut file, value);
        }
        file.extend(crc32fast::hash(&file).to_le_bytes());
        file
    }

    /// Takes what [`to_bytes`](Self::to_bytes) gave.
    ///
    /// # Errors
    ///
    /// When the bytes are something else, are damaged, or are in a later version of the format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Ok(Self(Arc::new(Contents::parse(bytes)?)))
    }

    /// Reads a file, as [`from_bytes`](Self::from_bytes) does.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = text::read_file(path, MOST_BYTES);
        let bytes = bytes.map_err(|it| Error::input(it.to_string()).with_source(it));
        let contents = bytes.and_then(|it| Contents::parse(&it)).map_err(|it| it.in_file(path))?;
        Ok(Self(Arc::new(Contents { file: Some(path.to_owned()), ..contents })))
    }

    pub(crate) fn refusal(&self, cause: impl fmt::Display) -> Error {
        Error::input(match &self.0.file {
            Some(file) => format!("the state in {} {cause}", file.display()),
            None => format!("the saved state {cause}"),
        })
    }

    /// Refuses an instance other than one like that which was saved.
    pub(crate) fn check_origin(&self, own: &Origin) -> Result<(), Error> {
        let saved = &self.0.origin;
        let cause = if (&saved.model_name, &saved.token) != (&own.model_name, &own.token) {
            format!("is from another FMU: `{}`, with the token `{}`", saved.model_name, saved.token)
        } else if saved.interface != own.interface {
            format!("is from a run under {}, and this is {}", saved.interface, own.interface)
        } else if saved.library_checksum != own.library_checksum {
            "is from another build of this FMU, or from another platform".to_owned()
        } else if saved.has_event_mode != own.has_event_mode {
            let with = if saved.has_event_mode { "with" } else { "without" };
            format!("is from a run {with} Event Mode")
        } else if saved.sizes_checksum != own.sizes_checksum {
            "has arrays of other sizes; give the same structural parameters again".to_owned()
        } else {
            return Ok(());
        };
        Err(self.refusal(cause))
    }
}

impl Contents {
    fn parse(file: &[u8]) -> Result<Self, Error> {
        let Some(versioned) = file.strip_prefix(TITLE) else {
            return Err(Error::input("not a state that fmu-qss has saved"));
        };
        let is_intact = |(covered, sum): (&[u8], &[u8; 4])| {
            crc32fast::hash(covered) == u32::from_le_bytes(*sum)
        };
        match versioned.strip_prefix(VERSION) {
            None if versioned.len() > VERSION.len() => {
                Err(Error::input("the state is in a later format; use a newer fmu-qss"))
            }
            fields => (fields.filter(|_| file.split_last_chunk().is_some_and(is_intact)))
                .and_then(Self::of_fields)
                .ok_or_else(|| Error::input("the state is damaged or cut short")),
        }
    }

    fn of_fields(mut rest: &[u8]) -> Option<Self> {
        let rest = &mut rest;
        let [is_co_simulation, has_event_mode] = take(rest)?.map(|flag| flag != 0);
        let [library_checksum, sizes_checksum] = [take(rest)?, take(rest)?].map(u32::from_le_bytes);
        let [start, time, next_event_time] =
            [take(rest)?, take(rest)?, take(rest)?].map(f64::from_le_bytes);
        let origin = Origin {
            model_name: String::from_utf8(take_counted(rest)?).ok()?,
            token: String::from_utf8(take_counted(rest)?).ok()?,
            library_checksum,
            sizes_checksum,
            interface: match is_co_simulation {
                true => InterfaceType::CoSimulation,
                false => InterfaceType::ModelExchange,
            },
            has_event_mode,
        };
        let next_event_time = Some(next_event_time).filter(|time| !time.is_nan());
        let (bytes, mut inputs) = (take_counted(rest)?, Vec::new());
        while rest.len() > size_of::<u32>() {
            inputs.push((take_count(rest)?, take_value(rest, true)?));
        }
        Some(Self { file: None, origin, start, time, next_event_time, inputs, bytes })
    }
}

fn put_counted(file: &mut Vec<u8>, field: &[u8]) {
    file.extend((field.len() as u64).to_le_bytes());
    file.extend(field);
}

fn put_value(file: &mut Vec<u8>, value: &Value) {
    let (kind, word, rest): (u8, u64, &[u8]) = match value {
        Value::Float(number) => (b'f', number.to_bits(), &[]),
        Value::Int(number) => (b'i', number.cast_unsigned(), &[]),
        Value::UInt(number) => (b'u', *number, &[]),
        Value::Bool(flag) => (b'b', (*flag).into(), &[]),
        Value::String(text) => (b's', text.len() as u64, text.as_bytes()),
        Value::Binary(bytes) => (b'x', bytes.len() as u64, bytes),
        Value::Array(elements) => (b'a', elements.len() as u64, &[]),
    };
    file.push(kind);
    file.extend(word.to_le_bytes());
    file.extend(rest);
    if let Value::Array(elements) = value {
        elements.iter().for_each(|element| put_value(file, element));
    }
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    rest.split_off(..N)?.try_into().ok()
}

fn take_count(rest: &mut &[u8]) -> Option<usize> {
    u64::from_le_bytes(take(rest)?).try_into().ok()
}

fn take_counted(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let count = take_count(rest)?;
    rest.split_off(..count).map(<[u8]>::to_vec)
}

fn take_value(rest: &mut &[u8], may_be_array: bool) -> Option<Value> {
    Some(match take(rest)? {
        [b'f'] => f64::from_le_bytes(take(rest)?).into(),
        [b'i'] => i64::from_le_bytes(take(rest)?).into(),
        [b'u'] => u64::from_le_bytes(take(rest)?).into(),
        [b'b'] => (take_count(rest)? != 0).into(),
        [b's'] => String::from_utf8(take_counted(rest)?).ok()?.into(),
        [b'x'] => take_counted(rest)?.into(),
        [b'a'] if may_be_array => {
            let elements = (0..take_count(rest)?).map(|_| take_value(rest, false));
            Value::Array(elements.collect::<Option<_>>()?)
        }
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Version 1, field by field as the manual gives it. This test is never edited.
    #[test]
    fn a_file_of_version_1_is_read_and_written() {
        let number = |n: u64| n.to_le_bytes().to_vec();
        let float = |x: f64| x.to_le_bytes().to_vec();
        let text = |kind: &str, it: &str| {
            [kind.as_bytes(), &number(it.len() as u64), it.as_bytes()].concat()
        };
        let word = |kind: u8, bytes: Vec<u8>| [vec![kind], bytes].concat();
        let mut file = [
            b"fmu-qss state 1\n\x01\x00\x07\0\0\0\x09\0\0\0".to_vec(),
            [float(-1.0), float(2.5), float(3.0)].concat(),
            [text("", "m"), text("", "{1}"), text("", "its own")].concat(),
            [number(4), word(b'a', number(2)), word(b'f', float(0.5)), word(b'f', float(1.5))]
                .concat(),
            [number(5), word(b'i', number(u64::MAX)), number(6), word(b'u', number(u64::MAX))]
                .concat(),
            [
                number(7),
                word(b'b', number(1)),
                number(8),
                text("s", "é"),
                number(9),
                text("x", "a"),
            ]
            .concat(),
        ]
        .concat();
        file.extend(crc32fast::hash(&file).to_le_bytes());

        let state = FmuState::from_bytes(&file).unwrap();
        let Contents { origin, start, time, next_event_time, inputs, bytes, .. } = &*state.0;
        assert_eq!(
            (*start, *time, *next_event_time, &bytes[..]),
            (-1.0, 2.5, Some(3.0), &b"its own"[..])
        );
        assert_eq!((&*origin.model_name, &*origin.token), ("m", "{1}"));
        assert_eq!((origin.library_checksum, origin.sizes_checksum), (7, 9));
        assert_eq!((origin.interface, origin.has_event_mode), (InterfaceType::CoSimulation, false));
        let array = Value::Array(vec![0.5.into(), 1.5.into()]);
        let values =
            [array, (-1).into(), u64::MAX.into(), true.into(), "é".into(), vec![b'a'].into()];
        assert_eq!(*inputs, (4..).zip(values).collect::<Vec<_>>());
        assert_eq!(state.to_bytes(), file);
    }
}

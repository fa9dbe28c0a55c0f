//! Frames: all that nodes tell each other, as bytes.

mod bytes;
mod packet;
mod piece;
#[cfg(test)]
mod tests;

use self::bytes::{Taken, Wire, put, take};
#[cfg(feature = "distributed")]
pub(super) use self::piece::PIECE_BYTES;
pub(super) use self::piece::Piece;
use cosim_coordinator::parallel::{Address, Packet};

/// Only nodes of one release run together, since another may simulate differently.
#[cfg(feature = "distributed")]
pub(super) const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// The size of the largest frame.
#[cfg(feature = "distributed")]
pub(super) const MOST_BYTES: usize = 64 << 20;

pub(super) type Digest = [u8; 32];

/// A packet, after the addresses from and to which it goes.
pub(super) type Parcel = (Address, Address, Packet);

#[derive(Debug)]
pub(super) enum Frame {
    /// The first frame.
    Hello(Greeting),
    /// With no parcels, it is a sign of life.
    Parcels(Vec<Parcel>),
    /// The last frame. Unless the run is over for every worker, it says why the node leaves.
    Bye(Option<Trouble>),
}

#[derive(Debug)]
pub(super) struct Greeting {
    pub(super) release: String,
    /// Of all that the nodes must agree on.
    pub(super) digests: Vec<Digest>,
    /// The worker of each of the sender's components.
    pub(super) workers: Vec<usize>,
}

/// Why a run cannot go on.
#[derive(Clone, Debug)]
pub(super) struct Trouble {
    pub(super) is_bad_input: bool,
    pub(super) message: String,
}

impl Trouble {
    /// One that is not the fault of the user's input.
    pub(super) fn failure(message: impl Into<String>) -> Self {
        Self { is_bad_input: false, message: message.into() }
    }
}

pub(super) fn malformed(cause: &str) -> Trouble {
    Trouble::failure(format!("sent a frame that cannot be read: {cause}"))
}

impl Frame {
    pub(super) fn encode(&self) -> Vec<u8> {
        let out = &mut Vec::new();
        match self {
            Self::Hello(Greeting { release, digests, workers }) => {
                put!(out, 0u8, release, digests, workers);
            }
            Self::Parcels(parcels) => {
                put!(out, 1u8);
                parcels.iter().for_each(|parcel| parcel.put(out));
            }
            Self::Bye(trouble) => put!(out, 2u8, trouble),
        }
        std::mem::take(out)
    }

    /// The error completes a sentence about the sender.
    pub(super) fn decode(mut bytes: &[u8]) -> Result<Self, Trouble> {
        Self::take_all(&mut bytes).map_err(malformed)
    }

    fn take_all(input: &mut &[u8]) -> Taken<Self> {
        let frame = match u8::take(input)? {
            0 => {
                let (release, digests, workers) = take(input)?;
                Self::Hello(Greeting { release, digests, workers })
            }
            1 => {
                let parcels = std::iter::from_fn(|| (!input.is_empty()).then(|| take(input)));
                Self::Parcels(parcels.collect::<Taken<_>>()?)
            }
            2 => Self::Bye(take(input)?),
            _ => return Err("it is of no known kind"),
        };
        if input.is_empty() { Ok(frame) } else { Err("it goes on after its end") }
    }
}

/// Adds a parcel to the bytes of a [`Frame::Parcels`].
#[cfg(feature = "distributed")]
pub(super) fn append(parcel: &Parcel, frame: &mut Vec<u8>) {
    parcel.put(frame);
}

impl Wire for Trouble {
    fn put(&self, out: &mut Vec<u8>) {
        put!(out, self.is_bad_input, self.message);
    }

    fn take(input: &mut &[u8]) -> Taken<Self> {
        Ok(Self { is_bad_input: take(input)?, message: take(input)? })
    }
}

/// The text with nothing in it that a terminal would obey.
pub(super) fn clean(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
}

/// Decodes a piece or a frame, and encodes it again. No bytes may make it panic, and what it returns
/// must come through it unchanged.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(fuzzing), allow(unreachable_pub))]
pub fn recode_frame(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let recoded = match bytes.starts_with(&piece::MAGIC) {
        true => Piece::decode(bytes).map(|piece| piece.encode()),
        false => Frame::decode(bytes).map(|frame| frame.encode()),
    };
    recoded.map_err(|trouble| trouble.message)
}

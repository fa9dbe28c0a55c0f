//! Pieces: the small messages that Zenoh carries, into which the frames are cut.

use super::bytes::{Taken, Wire, put, take};
use super::{Trouble, malformed};

/// Every piece of every version starts with these bytes, and then with its version.
pub(super) const MAGIC: [u8; 4] = *b"FQSS";
/// Goes up with any change to the pieces or frames, or to what the coordinator means by them.
const VERSION: u64 = 2;
/// The most data in a piece. With all headers it fits one TCP segment on Ethernet, 1,460 bytes, so
/// a link that delivers segments gives signs of life.
pub(in crate::distributed) const PIECE_BYTES: usize = 1024;

#[derive(Debug, PartialEq)]
pub(in crate::distributed) enum Piece {
    /// Zenoh drops what is sent before it knows of the receiver, so this is repeated until the
    /// receiver says that it has heard one.
    Ping { has_heard: bool },
    /// The bytes of the stream from `offset` on, and a receipt: how many bytes the sender has
    /// `received` of the stream that runs the other way.
    Data { offset: u64, received: u64, bytes: Vec<u8> },
}

impl Piece {
    pub(in crate::distributed) fn encode(&self) -> Vec<u8> {
        let out = &mut Vec::new();
        put!(out, MAGIC, VERSION);
        match self {
            Self::Ping { has_heard } => put!(out, 0u8, has_heard),
            Self::Data { offset, received, bytes } => {
                put!(out, 1u8, offset, received);
                out.extend_from_slice(bytes);
            }
        }
        std::mem::take(out)
    }

    /// The error completes a sentence about the sender.
    pub(in crate::distributed) fn decode(mut bytes: &[u8]) -> Result<Self, Trouble> {
        match take::<([u8; 4], u64)>(&mut bytes).map_err(malformed)? {
            (MAGIC, VERSION) => Self::take_body(&mut bytes).map_err(malformed),
            (MAGIC, other) => Err(Trouble {
                is_bad_input: true,
                message: format!(
                    "speaks version {other} of the protocol, not version {VERSION}; \
                     all nodes need the same release of fmu-qss"
                ),
            }),
            _ => Err(malformed("it is not of this protocol")),
        }
    }

    fn take_body(input: &mut &[u8]) -> Taken<Self> {
        match u8::take(input)? {
            0 => match (take(input)?, input.is_empty()) {
                (has_heard, true) => Ok(Self::Ping { has_heard }),
                _ => Err("it goes on after its end"),
            },
            1 => match (take(input)?, input.len()) {
                ((offset, received), ..=PIECE_BYTES) => {
                    Ok(Self::Data { offset, received, bytes: input.to_vec() })
                }
                _ => Err("it is too large"),
            },
            _ => Err("it is of no known kind"),
        }
    }
}

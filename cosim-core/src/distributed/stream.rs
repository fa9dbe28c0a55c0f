//! Carries frames to and from one other node in small pieces, through TLS if the network has it.
//!
//! It is given the pieces that come and returns those that are to go. Its errors complete a
//! sentence about the other node.

use std::time::{Duration, Instant};

use super::tls::Tls;
use super::window::{RECEIPT_BYTES, Window};
use super::wire::{Frame, MOST_BYTES, PIECE_BYTES, Piece, Trouble, malformed};

/// How much of a frame to write at a time. TLS 1.3 adds 22 bytes to a record (RFC 8446, 5.2), so
/// each piece can be decrypted as soon as it comes.
pub(super) const WRITE_BYTES: usize = PIECE_BYTES - 22;

#[derive(Default)]
pub(super) struct Stream {
    tls: Option<Tls>,
    /// Whether a ping has come.
    has_heard: bool,
    /// Whether a ping has said that this node's pieces arrive.
    is_heard: bool,
    has_sent_last_ping: bool,
    window: Window,
    /// The bytes in all pieces that have gone.
    sent: u64,
    /// The bytes in all pieces that have come.
    received: u64,
    /// How many of those the other node has been told of.
    receipted: u64,
    /// What has come of the next frames.
    incoming: Vec<u8>,
}

/// The bytes to write for an encoded frame.
pub(super) fn with_length(frame: &[u8]) -> Vec<u8> {
    [&(frame.len() as u32).to_le_bytes(), frame].concat()
}

impl Stream {
    /// What is on its way will take about `span` at most to arrive.
    pub(super) fn new(tls: Option<Tls>, span: Duration) -> Self {
        Self { tls, window: Window::new(span), ..Self::default() }
    }

    pub(super) fn has_heard(&self) -> bool {
        self.has_heard
    }

    /// Whether frames may be written: they will arrive, and with TLS at the right node.
    pub(super) fn is_open(&self) -> bool {
        self.has_sent_last_ping && self.tls.as_ref().is_none_or(Tls::is_proven)
    }

    /// The next pieces on the way to being open: pings, then the handshake of TLS.
    pub(super) fn open(&mut self) -> Vec<Vec<u8>> {
        let mut pieces = Vec::new();
        if !self.has_sent_last_ping {
            pieces.push(Piece::Ping { has_heard: self.has_heard }.encode());
            // This one is sure to arrive.
            self.has_sent_last_ping = self.is_heard;
        }
        if self.is_heard {
            pieces.extend(self.write(&[]));
        }
        pieces
    }

    /// Whether the link is ready for another [`write`](Self::write).
    pub(super) fn has_room(&mut self) -> bool {
        self.window.has_room(self.sent, Instant::now())
    }

    /// The pieces for the next bytes of a frame [`with_length`].
    pub(super) fn write(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let encrypted = self.tls.as_mut().map(|tls| tls.encrypt(bytes));
        encrypted.as_deref().unwrap_or(bytes).chunks(PIECE_BYTES).map(|it| self.piece(it)).collect()
    }

    pub(super) fn owes_receipt(&self) -> bool {
        self.received - self.receipted >= RECEIPT_BYTES
    }

    /// A piece with nothing but the receipt.
    pub(super) fn receipt(&mut self) -> Vec<u8> {
        self.piece(&[])
    }

    fn piece(&mut self, bytes: &[u8]) -> Vec<u8> {
        let (offset, received) = (self.sent, self.received);
        self.sent += bytes.len() as u64;
        self.receipted = received;
        Piece::Data { offset, received, bytes: bytes.to_vec() }.encode()
    }

    /// Takes a piece, and tells whether it had bytes of a frame. With TLS, nobody but the other
    /// node can have made such a piece.
    pub(super) fn read(&mut self, piece: &[u8]) -> Result<bool, Trouble> {
        let (before, due) = (self.incoming.len(), self.received);
        match Piece::decode(piece)? {
            Piece::Ping { .. } if due > 0 => return Err(Trouble::failure("has started anew")),
            Piece::Ping { has_heard } => {
                self.has_heard = true;
                self.is_heard |= has_heard;
            }
            Piece::Data { offset, .. } if offset != due => {
                let message = format!("left a gap in its messages: byte {offset} came, not {due}");
                return Err(Trouble::failure(message));
            }
            Piece::Data { received, bytes, .. } => {
                self.window.confirm(received.min(self.sent), Instant::now());
                self.received += bytes.len() as u64;
                match &mut self.tls {
                    Some(tls) => {
                        tls.decrypt(&bytes, &mut self.incoming).map_err(Trouble::failure)?
                    }
                    None => self.incoming.extend(bytes),
                }
            }
        }
        Ok(self.incoming.len() > before)
    }

    /// The next frame, if all of it has come.
    pub(super) fn next_frame(&mut self) -> Result<Option<Frame>, Trouble> {
        let Some((length, rest)) = self.incoming.split_first_chunk() else { return Ok(None) };
        let length = u32::from_le_bytes(*length) as usize;
        if length > MOST_BYTES {
            return Err(malformed("it is too large"));
        }
        let Some((frame, rest)) = rest.split_at_checked(length) else { return Ok(None) };
        let frame = Frame::decode(frame)?;
        self.incoming = rest.to_vec();
        Ok(Some(frame))
    }
}

//! The start and the farewell of two hubs, when pieces from `a` to `b` are slow.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use fmu_wrap::Error;

use crate::Settings;
use crate::distributed::hub::Hub;
use crate::distributed::stream::Stream;
use crate::distributed::wire::{PIECE_BYTES, Piece};
use crate::distributed::{Network, Node};

/// What a full piece takes.
const PIECE_TIME: Duration = Duration::from_millis(300);

/// `a` has this many components. The receiver gets a note when `b` has got a full piece.
fn connect(components: usize, adjust: fn(Network) -> Network) -> ([Arc<Hub>; 2], Receiver<()>) {
    let a = (0..components).fold(Node::new("a", ""), |node, _| node.component(""));
    let network = adjust(Network::new([a, Node::new("b", "").component("")]));
    let hubs = [(0, components), (1, 1)].map(|(own, size)| {
        let (streams, settings) =
            ([(); 2].map(|()| Stream::new(None, network.beat())), Settings::new(0.0, 1.0));
        Arc::new(Hub::new(network.clone(), own, vec![0; size], streams.into(), settings.run))
    });
    let (note, notes) = channel();
    let [a, b] = hubs.clone();
    let slowly = move |piece: Vec<u8>| {
        let is_full = matches!(Piece::decode(&piece), Ok(Piece::Data { bytes, .. })
            if bytes.len() > PIECE_BYTES / 2);
        thread::sleep(PIECE_TIME * u32::from(is_full));
        b.receive(0, &piece);
        is_full.then(|| note.send(()));
    };
    thread::spawn(move || a.speak(1, slowly));
    let [a, b] = hubs.clone();
    thread::spawn(move || b.speak(0, |piece| a.receive(1, &piece)));
    (hubs, notes)
}

#[test]
fn a_greeting_that_has_begun_may_outlast_the_start_timeout() {
    let ([_, b], notes) = connect(4 * PIECE_BYTES, |it| it.start_timeout(Duration::ZERO));
    notes.recv().unwrap();
    assert_eq!(b.join(|_| String::new()).unwrap()[0].len(), 4 * PIECE_BYTES);
}

#[test]
fn a_node_that_stops_stays_until_the_reason_has_arrived() {
    let ([a, b], _) = connect(1, |network| network);
    a.join(|_| String::new()).unwrap();
    // This takes twice as long as a node waits for one that it cannot hear.
    let reason = "x".repeat(14 * PIECE_BYTES);
    a.leave(Some(&Error::simulation(&reason)));
    b.disconnect(0);
    assert!(b.trouble().unwrap().to_string() == format!("node `a` stopped: {reason}"));
}

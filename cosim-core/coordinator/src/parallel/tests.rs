//! What workers rely on when they hand each other data.

use std::collections::VecDeque;
use std::ops::DerefMut;

use fmu_wrap::Message;
use loom::sync::Mutex;

use super::outbox::{Content, Lock};
use super::*;
use crate::instant::Instant;
use crate::kernel::Envelope;
use crate::recorder::{Entry, Records};

impl Lock for Mutex<Content> {
    fn hold(&self) -> impl DerefMut<Target = Content> {
        self.lock().unwrap()
    }
}

/// The times of what a receiver has got. The sender has one item at each whole time.
#[derive(Default)]
struct Received {
    times: Vec<f64>,
    packets: u64,
}

impl Received {
    fn take(&mut self, times: impl Iterator<Item = f64>, reached: Instant) {
        self.times.extend(times);
        let all_before: Vec<_> = (0..reached.time as u32).map(f64::from).collect();
        assert_eq!(self.times, all_before);
    }

    fn take_packet(&mut self, packet: Packet) {
        self.packets += 1;
        match packet {
            Packet::Mail { envelopes, reached } => {
                self.take(envelopes.iter().map(|envelope| envelope.arrival.time), reached)
            }
            Packet::Records { mut records, reached } => {
                self.take(records.drain().map(|record| record.at.time), reached)
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
#[cfg_attr(all(windows, target_env = "gnu"), ignore = "MinGW cannot unwind loom's stacks")]
fn what_is_fetched_from_an_outbox_never_overtakes_a_packet() {
    const WORKER: Address = 1;
    const RECORDER: Address = 3;
    for to in [WORKER, RECORDER] {
        loom::model(move || {
            let shared = Arc::new((
                Outbox::<Mutex<_>>::new(0, 3, 4, Instant::first(0.0)),
                Mutex::new(VecDeque::new()),
            ));
            let senders = shared.clone();
            let sender = loom::thread::spawn(move || {
                let (outbox, under_way) = &*senders;
                for time in [0.0, 1.0, 2.0, 3.0] {
                    let (arrival, reached) = (Instant::first(time), Instant::first(time + 1.0));
                    let (mut records, message) = (Records::default(), Message::new(0, time));
                    records.push(arrival, 0, Entry::Row(Vec::new()));
                    let mut mail = [vec![], vec![Envelope { arrival, link: 0, message }]];
                    outbox.put(&mut records, &mut mail, &[WORKER], reached);
                    if time % 2.0 == 1.0 {
                        let packet = match to {
                            RECORDER => {
                                Some(Packet::Records { records: outbox.pack_records(to), reached })
                            }
                            _ => outbox
                                .pack_mail(to, false)
                                .map(|envelopes| Packet::Mail { envelopes, reached }),
                        };
                        under_way.lock().unwrap().extend(packet);
                    }
                }
            });
            let ((outbox, under_way), mut received) = (&*shared, Received::default());
            for _ in 0..2 {
                let packet = under_way.lock().unwrap().pop_front();
                packet.into_iter().for_each(|packet| received.take_packet(packet));
                if let Some(mut content) = outbox.open(to, received.packets) {
                    let reached = content.reached;
                    match to {
                        RECORDER => {
                            received.take(content.records.drain().map(|it| it.at.time), reached)
                        }
                        _ => received
                            .take(content.mail[to].drain(..).map(|it| it.arrival.time), reached),
                    }
                }
            }
            sender.join().unwrap();
            under_way.lock().unwrap().drain(..).for_each(|packet| received.take_packet(packet));
            assert_eq!(received.times, [0.0, 1.0, 2.0, 3.0]);
        });
    }
}

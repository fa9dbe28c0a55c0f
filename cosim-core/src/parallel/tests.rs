//! What workers rely on when they hand each other data.

use std::collections::VecDeque;
use std::ops::DerefMut;

use fmu_wrap::{Message, Port, Value, ValueType};
use loom::sync::Mutex;

use super::outbox::{Content, Lock};
use super::*;
use crate::instant::Instant;
use crate::kernel::Envelope;
use crate::recorder::{Entry, Records};
use crate::{Channel, Link, Results, Settings, System, TableSource};

/// A source on worker 0, and a cycle over workers 1 and 2.
fn plan() -> (Plan, Vec<Order>) {
    let port = Port::new("y", ValueType::Float64);
    let times: Vec<f64> = (0..50).map(f64::from).collect();
    let source = TableSource::new(&times).unwrap().column(port.clone(), times.clone()).unwrap();
    let wire = |name| Channel::new(&port).delay(0.3).jitter(0.2).loss(0.1).component(name);
    let mut system = System::new();
    system.add(source.component("a").worker(0)).add(wire("b").worker(1)).add(wire("c").worker(2));
    system.link(Link::new(("a", "y"), ("b", "in")).shared());
    system.link(Link::new(("b", "out"), ("c", "in")));
    system.link(Link::new(("c", "out"), ("b", "in")).shared().offset(0.5));
    let settings = Settings::new(0.0, 60.0).output_interval(0.001).threads(3);
    let (mut plan, orders) = Plan::new(system, &settings).unwrap();
    place(&mut plan);
    (plan, orders)
}

#[test]
fn each_node_builds_and_records_only_its_own_components() {
    let (mut whole, (one, orders)) = (Results::default(), plan());
    run(one, orders, &mut whole).unwrap();

    let node_of = [0, 1, 0, 0, 1];
    let mut nodes = [Vec::new(), Vec::new()];
    for (address, transport) in Channels::connect(5).into_iter().enumerate() {
        nodes[node_of[address]].push((address, transport));
    }
    let threads = nodes.map(|transports| {
        thread::spawn(move || {
            let (mut results, (mut plan, orders)) = (Results::default(), plan());
            plan.node_of = node_of[..3].to_vec();
            let report = run_node(&Arc::new(plan), orders, transports, &mut results).unwrap();
            (results, report.components.into_iter().map(|part| part.name).collect::<Vec<_>>())
        })
    });
    let [(first, built_first), (second, built_second)] = threads.map(|node| node.join().unwrap());
    assert_eq!((built_first.concat(), built_second.concat()), ("ac".into(), "b".into()));
    assert_eq!(first.columns.len() + second.columns.len(), whole.columns.len());
    for (part, name) in [(&first, "a.y"), (&second, "b.out"), (&first, "c.out")] {
        assert!(part.column(name) == whole.column(name), "{name}");
        assert!(part.column(name).unwrap().iter().any(|value| *value != Value::Float(0.0)));
    }
}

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
fn what_is_fetched_from_a_tray_never_overtakes_a_packet() {
    const WORKER: Address = 1;
    const RECORDER: Address = 3;
    let plan = Arc::new(plan().0);
    for to in [WORKER, RECORDER] {
        let plan = plan.clone();
        loom::model(move || {
            let shared = Arc::new((Outbox::<Mutex<_>>::new(0, &plan), Mutex::new(VecDeque::new())));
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

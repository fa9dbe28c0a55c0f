//! Whole nodes on threads, joined by wires that can lose, change and add pieces.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;
use std::time::Duration;

use fmu_wrap::{Error, Message, Port, ValueType};

use crate::distributed::hub::Hub;
use crate::distributed::stream::with_length;
use crate::distributed::wire::{Frame, PIECE_BYTES, Piece, RELEASE};
use crate::distributed::{Network, Node, Traffic, run, session};
use crate::{Channel, Component, Link, Report, Results, Settings, Sink, System, TableSource};
use cosim_coordinator::Instant;
use cosim_coordinator::parallel::Packet;
use cosim_coordinator::{Envelope, Share};

const NAMES: [&str; 3] = ["a", "b", "c"];

/// A source on `a`, and a cycle over `b` and `c`.
fn system() -> System {
    let port = Port::new("y", ValueType::Float64);
    let times: Vec<f64> = (0..50).map(f64::from).collect();
    let source = TableSource::new(&times).unwrap().column(port.clone(), times.clone()).unwrap();
    let wire = |name| Channel::new(&port).delay(0.3).jitter(0.2).loss(0.1).component(name);
    let mut system = System::new();
    system.add(source.component("a")).add(wire("b")).add(wire("c"));
    system.link(Link::new(("a", "y"), ("b", "in")).shared());
    system.link(Link::new(("b", "out"), ("c", "in")));
    system.link(Link::new(("c", "out"), ("b", "in")).shared().offset(0.5));
    system
}

fn settings() -> Settings {
    Settings::new(0.0, 60.0).output_interval(0.25)
}

fn network() -> Network {
    let node = |(name, port)| Node::new(name, &format!("127.0.0.1:{port}")).component(name);
    Network::new(NAMES.into_iter().zip(1..).map(node))
}

type Ended = Result<(Report, Traffic), Error>;
/// Takes a piece, and returns those to pass on in its place.
type Tamper = Box<dyn FnMut(Vec<u8>) -> Vec<Vec<u8>> + Send>;

fn intact() -> Tamper {
    Box::new(|piece| vec![piece])
}

/// `tamper` acts on the pieces from `a` to `b`. `prepare` may change what each node is given.
fn run_all(
    tamper: Tamper,
    prepare: fn(usize, &mut System, &mut Settings),
) -> Vec<(thread::Result<Ended>, Results)> {
    let (wires, ends): (Vec<Sender<_>>, Vec<_>) = NAMES.iter().map(|_| channel()).unzip();
    let mut tamper = Some(tamper);
    let start = |(own, end): (usize, Receiver<(usize, Vec<u8>)>)| {
        // The first node's first wire.
        let (wires, mut tamper) = (wires.clone(), tamper.take());
        let connect = move |_: &Network, _, hub: &Arc<Hub>| {
            for (peer, wire) in wires.into_iter().enumerate().filter(|&(peer, _)| peer != own) {
                let (hub, mut pass) = (hub.clone(), tamper.take().unwrap_or_else(intact));
                let put = move |it| pass(it).into_iter().for_each(|it| drop(wire.send((own, it))));
                thread::spawn(move || hub.speak(peer, put));
            }
            let hub = hub.clone();
            Ok(thread::spawn(move || end.iter().for_each(|(from, it)| hub.receive(from, &it))))
        };
        thread::spawn(move || {
            let (mut system, mut settings, mut results) =
                (system(), settings(), Results::default());
            prepare(own, &mut system, &mut settings);
            let sink: &mut dyn Sink = &mut results;
            let run = || run::run(system, &network(), NAMES[own], &settings, sink, connect);
            (std::panic::catch_unwind(std::panic::AssertUnwindSafe(run)), results)
        })
    };
    let threads: Vec<_> = ends.into_iter().enumerate().map(start).collect();
    threads.into_iter().map(|thread| thread.join().unwrap()).collect()
}

/// Every node must fail with these words, and have only true results.
#[track_caller]
fn all_say(nodes: Vec<(thread::Result<Ended>, Results)>, words: &str) {
    let mut whole = Results::default();
    system().run(&settings(), &mut whole).unwrap();
    for (outcome, results) in nodes {
        let error = outcome.unwrap().unwrap_err().to_string();
        assert!(error.contains(words), "no {words:?} in {error:?}");
        for name in results.columns.iter().map(crate::Column::name) {
            assert!(whole.column(&name).unwrap().starts_with(&results.column(&name).unwrap()));
        }
    }
}

/// Puts each frame together, changes it, and cuts it into new pieces.
fn edit_frames(change: impl Fn(&mut Frame) + Send + 'static) -> Tamper {
    let (mut incoming, mut sent) = (Vec::new(), 0);
    Box::new(move |piece| {
        let Piece::Data { received, bytes, .. } = Piece::decode(&piece).unwrap() else {
            return vec![piece];
        };
        let mut piece = |bytes: &[u8]| {
            let offset = sent;
            sent += bytes.len() as u64;
            Piece::Data { offset, received, bytes: bytes.to_vec() }.encode()
        };
        incoming.extend(bytes);
        // Each frame starts a new piece.
        if incoming.get(4..).is_none_or(|frame| incoming != with_length(frame)) {
            return vec![piece(&[])];
        }
        let mut frame = Frame::decode(&std::mem::take(&mut incoming)[4..]).unwrap();
        change(&mut frame);
        with_length(&frame.encode()).chunks(PIECE_BYTES).map(piece).collect()
    })
}

/// Changes each packet, and the address to which it goes.
fn edit(change: fn(&mut usize, &mut Packet)) -> Tamper {
    edit_frames(move |frame| {
        if let Frame::Parcels(parcels) = frame {
            parcels.iter_mut().for_each(|(_, to, packet)| change(to, packet));
        }
    })
}

#[test]
fn three_nodes_give_the_results_of_one_process() {
    let mut whole = Results::default();
    system().run(&settings(), &mut whole).unwrap();
    let nodes = run_all(intact(), |_, _, _| {});
    for ((outcome, results), name) in nodes.into_iter().zip(["a.y", "b.out", "c.out"]) {
        let (report, traffic) = outcome.unwrap().unwrap();
        assert_eq!(report.components.len(), 1);
        assert!(results.columns.iter().all(|column| column.component == name[..1]));
        assert_eq!(results.column(name).unwrap(), whole.column(name).unwrap());
        assert_eq!(traffic.messages, report.components[0].messages);
    }
}

#[test]
fn a_gap_stops_every_node() {
    let mut has_lost = false;
    let lose = Box::new(move |piece: Vec<u8>| match Piece::decode(&piece).unwrap() {
        Piece::Data { offset: 1.., bytes, .. } if !has_lost && !bytes.is_empty() => {
            has_lost = true;
            Vec::new()
        }
        _ => vec![piece],
    });
    all_say(run_all(lose, |_, _, _| {}), "node `a` left a gap in its messages: byte ");
}

#[test]
fn another_version_stops_every_node() {
    let age = Box::new(|mut piece: Vec<u8>| {
        piece[4] = 9;
        vec![piece]
    });
    all_say(run_all(age, |_, _, _| {}), "node `a` speaks version 9 of the protocol, not version 2");
}

#[test]
fn another_release_stops_every_node_and_is_named() {
    let age = edit_frames(|frame| {
        if let Frame::Hello(greeting) = frame {
            greeting.release = "99.1.0".to_owned();
        }
    });
    let words = format!("node `a` runs fmu-qss 99.1.0, but node `b` runs {RELEASE}");
    all_say(run_all(age, |_, _, _| {}), &words);
}

#[test]
fn a_packet_that_does_not_fit_the_plan_stops_every_node() {
    fn stray(link: usize) -> Envelope {
        Envelope { arrival: Instant::first(1.0), link, message: Message::new(0, 1.0) }
    }
    let no_greeting = edit_frames(|frame| {
        if let Frame::Hello(_) = frame {
            *frame = Frame::Parcels(Vec::new());
        }
    });
    let cases = [
        (no_greeting, "it must greet first"),
        (edit(|to, _| *to = 99), "a packet has a wrong address"),
        (edit(|_, it| *it = Packet::Stop), "a packet is of the wrong kind"),
        (edit(|_, it| *it = Packet::Share(Share::default())), "its ports are not"),
        (
            edit(|_, packet| {
                if let Packet::Mail { envelopes, .. } = packet {
                    envelopes.push(stray(1));
                }
            }),
            "a message is on a wrong link",
        ),
        (
            edit(|_, packet| {
                if let Packet::Done { outcome, .. } = packet {
                    outcome.ended = Some((Instant::first(1.0), 99));
                }
            }),
            "the run is ended in the name of another's",
        ),
    ];
    for (tamper, words) in cases {
        all_say(run_all(tamper, |_, _, _| {}), &format!("node `a` broke the protocol: {words}"));
    }
}

#[test]
fn another_experiment_or_link_stops_every_node() {
    let longer = |own, _: &mut _, it: &mut Settings| it.run.stop += f64::from(u8::from(own == 2));
    all_say(run_all(intact(), longer), "in its start or stop time");
    let later = |own, it: &mut System, _: &mut _| it.links[0].delay = f64::from(u8::from(own == 2));
    all_say(run_all(intact(), later), "in its components or links");
}

#[test]
fn a_failure_in_the_set_up_reaches_every_node_without_its_control_characters() {
    let spoil = |_, system: &mut System, _: &mut _| {
        let refuse = |_: &_| Err::<crate::Coupled, _>(Error::input("no\x1b licence"));
        system.components[0] = Component::new("a", refuse);
    };
    let mut nodes = run_all(intact(), spoil);
    all_say(nodes.split_off(1), "component `a`: no\u{fffd} licence");
    all_say(nodes, "component `a`: no");
}

#[test]
fn a_panic_or_a_cancellation_stops_the_other_nodes() {
    let spoil = |_, system: &mut System, _: &mut _| {
        system.components[0] = Component::new::<crate::Coupled>("a", |_| panic!("on purpose"));
    };
    let mut nodes = run_all(intact(), spoil);
    all_say(nodes.split_off(1), "node `a` stopped: it has failed");
    assert!(nodes[0].0.is_err());

    // Only `a` builds that component, and it does so once all have joined.
    let cancel = |_, system: &mut System, settings: &mut Settings| {
        let flag = Arc::new(AtomicBool::new(false));
        *settings = settings.clone().cancel_flag(flag.clone());
        let Component { profile, hints, factory } = system.components.remove(0);
        let factory = Box::new(move |context: &crate::Context| {
            flag.store(true, Ordering::Relaxed);
            factory(context)
        });
        system.components.insert(0, Component { profile, hints, factory });
    };
    all_say(run_all(intact(), cancel).split_off(1), "node `a` stopped: the run was cancelled");
}

#[test]
fn zenoh_is_told_the_nodes_addresses_and_to_look_for_no_others() {
    let config = session::config(&network().silence_timeout(Duration::from_secs(3)), 1).unwrap();
    for (key, value) in [
        ("listen/endpoints", r#"["tcp/127.0.0.1:2"]"#),
        ("connect/endpoints", r#"["tcp/127.0.0.1:1"]"#),
        ("scouting/multicast/enabled", "false"),
        ("scouting/gossip/enabled", "false"),
        ("adminspace/enabled", "false"),
    ] {
        assert_eq!(config.get_json(key).unwrap(), value, "{key}");
    }
}

#[test]
fn tls_is_refused_without_its_environment() {
    let nodes = network().nodes.into_iter().map(|node| node.identity("node.pem", "node.key"));
    let error = session::check_tls(&Network::new(nodes).authority("ca.pem"), 0).unwrap_err();
    assert!(error.to_string().starts_with("TLS needs ZENOH_RUNTIME="), "{error}");
}

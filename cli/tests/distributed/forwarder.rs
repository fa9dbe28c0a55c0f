//! Passes connections on to a node from another port, as a NAT router does, and can slow them.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use super::cluster::Cluster;

/// The most bytes that pass in a second while a connection is slow.
pub(crate) const SLOW_RATE: usize = 8_000;
/// How many bytes a slow connection passes at a time.
const SLOW_STEP: usize = 400;

/// What holds up each connection, in each direction. By default nothing does.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pace {
    /// Nothing passes for this long at first.
    pub(crate) opening: Duration,
    /// Then this many bytes pass at [`SLOW_RATE`], and the rest at full speed.
    pub(crate) slow_bytes: usize,
}

#[derive(Default)]
pub(crate) struct Forwarder {
    /// The bytes that have passed to the node, and from it.
    passed: [AtomicUsize; 2],
    /// The most bytes that have waited at once for a slow connection, up to 64 KiB.
    longest_queue: AtomicUsize,
    is_cut: AtomicBool,
}

impl Forwarder {
    /// Changes the system so that the node at `place` listens where it did, but is reached here.
    pub(crate) fn in_front_of(cluster: &Cluster, place: usize, pace: Pace) -> Arc<Self> {
        let target = cluster.addresses[place].clone();
        let listener = TcpListener::bind((target.split_once(':').unwrap().0, 0)).unwrap();
        // The node's port is free until it starts, so the system may offer it again.
        if listener.local_addr().unwrap().to_string() == target {
            return Self::in_front_of(cluster, place, pace);
        }
        let keys = format!("address = \"{}\"\nlisten", listener.local_addr().unwrap());
        cluster.edit(&format!("address = \"{target}\""), &format!("{keys} = \"{target}\""));

        let forwarder = Arc::new(Self::default());
        let shared = forwarder.clone();
        thread::spawn(move || {
            for outer in listener.incoming().flatten() {
                let Ok(inner) = TcpStream::connect(&target) else { continue };
                for (direction, ends) in [[&outer, &inner], [&inner, &outer]].iter().enumerate() {
                    let (shared, ends) = (shared.clone(), ends.map(|it| it.try_clone().unwrap()));
                    thread::spawn(move || shared.pass(direction, ends, pace));
                }
            }
        });
        forwarder
    }

    fn pass(&self, direction: usize, [mut from, mut to]: [TcpStream; 2], pace: Pace) {
        to.set_nodelay(true).unwrap();
        thread::sleep(pace.opening);
        let (mut buffer, mut passed) = (vec![0; 1 << 16], 0);
        loop {
            let is_slow = passed < pace.slow_bytes;
            if is_slow {
                self.longest_queue.fetch_max(from.peek(&mut buffer).unwrap_or(0), Relaxed);
            }
            let most = if is_slow { SLOW_STEP } else { buffer.len() };
            let Ok(count @ 1..) = from.read(&mut buffer[..most]) else { break };
            if is_slow {
                thread::sleep(Duration::from_secs_f64(count as f64 / SLOW_RATE as f64));
            }
            // Its sockets stay open, so nothing tells the nodes of the cut.
            while self.is_cut.load(Relaxed) {
                thread::park();
            }
            if to.write_all(&buffer[..count]).is_err() {
                break;
            }
            passed += count;
            self.passed[direction].fetch_add(count, Relaxed);
        }
        let _ = to.shutdown(Shutdown::Write);
    }

    /// The bytes that have passed in the direction with fewer of them.
    pub(crate) fn passed_each_way(&self) -> usize {
        self.passed[0].load(Relaxed).min(self.passed[1].load(Relaxed))
    }

    pub(crate) fn longest_queue(&self) -> usize {
        self.longest_queue.load(Relaxed)
    }

    pub(crate) fn cut(&self) {
        self.is_cut.store(true, Relaxed);
    }
}

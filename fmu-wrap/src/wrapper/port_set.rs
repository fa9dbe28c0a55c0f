//! A set of ports that is quick to add to, however many there are.

use std::ops::Deref;

/// Ports in the order in which they were first added. It never allocates after it is made.
pub(crate) struct PortSet {
    order: Vec<usize>,
    is_member: Vec<bool>,
}

impl PortSet {
    pub(super) fn new(ports: usize) -> Self {
        Self { order: Vec::with_capacity(ports), is_member: vec![false; ports] }
    }

    pub(super) fn insert(&mut self, port: usize) {
        if !std::mem::replace(&mut self.is_member[port], true) {
            self.order.push(port);
        }
    }

    pub(super) fn retain(&mut self, mut keeps: impl FnMut(usize) -> bool) {
        self.order.retain(|&port| {
            self.is_member[port] = keeps(port);
            self.is_member[port]
        });
    }

    pub(super) fn drain(&mut self) -> impl Iterator<Item = usize> {
        self.order.iter().for_each(|&port| self.is_member[port] = false);
        self.order.drain(..)
    }
}

impl Deref for PortSet {
    type Target = [usize];

    fn deref(&self) -> &[usize] {
        &self.order
    }
}

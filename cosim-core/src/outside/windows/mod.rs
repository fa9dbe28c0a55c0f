//! A program's channel and its job object on Windows.

#![allow(unsafe_code, reason = "the standard library has neither")]

mod channel;
mod group;

pub(super) use self::channel::Channel;
pub(super) use self::group::Group;

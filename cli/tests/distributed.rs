//! Runs one system as several processes, on loopback and in network namespaces of the tests' own.

#![cfg(target_os = "linux")]

mod harness;

mod distributed {
    mod cluster;
    mod endings;
    mod forwarder;
    mod links;
    mod namespaces;
    mod refusals;
    mod results;
}

#![no_main]

use cosim_systems::Simulation;
use fmu_qss_fuzz::{Desk, MODEL};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With no separator or escape, a path stays on the desk.
    if bytes.contains(&b'/') || bytes.contains(&b'\\') {
        return;
    }
    let desk = Desk::default();
    desk.write("s/m.fmu/modelDescription.xml", MODEL);
    desk.write("s/in.csv", b"time,u\n0,1\n");
    desk.accepted(Simulation::open(desk.write("s/system.toml", bytes)));
});

#![no_main]

use std::io::{Cursor, Write};

use cosim_systems::Simulation;
use fmu_qss_fuzz::{Desk, MODEL};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

// The description goes into a package, from which no path may lead out.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in [("SystemStructure.ssd", bytes), ("m.fmu/modelDescription.xml", MODEL)] {
        zip.start_file(name, options).unwrap();
        zip.write_all(bytes).unwrap();
    }
    let desk = Desk::default();
    desk.accepted(Simulation::open(desk.write("s.ssp", zip.finish().unwrap().get_ref())));
});

#![no_main]

use fmu_qss_fuzz::{Desk, MODEL, cosim};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = fmu_wrap::internal::decode(bytes);
    let mended = cosim::mended(&text);
    assert_eq!(mended.matches('\n').count(), text.matches('\n').count());
    if !text.contains(['\\', '\u{feff}']) && toml::de::DeTable::parse(&text).is_ok() {
        assert_eq!(mended, text);
    }
    // With no separator or escape, a path stays on the desk.
    if bytes.contains(&b'/') || bytes.contains(&b'\\') {
        return;
    }
    let desk = Desk::default();
    desk.write("s/m.fmu/modelDescription.xml", MODEL);
    desk.write("s/in.csv", b"time,u\n0,1\n");
    desk.accepted(cosim::read_system_file(&desk.write("s/system.toml", bytes)));
});

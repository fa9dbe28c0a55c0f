#![no_main]

use fmu_qss_fuzz::Desk;
use fmu_wrap::ValueType::{Binary, Boolean, Float32, Float64, Int8, String, UInt64};
use fmu_wrap::{Port, Table, internal};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let desk = Desk::default();
    let Some(table) = desk.accepted(Table::read(desk.write("in.csv", bytes))) else { return };
    let table = internal::with_bare_names(table);
    let times = table.times();
    assert!(!times.is_empty() && times.is_sorted() && times.iter().all(|time| time.is_finite()));
    for column in 0..table.names().len() {
        for kind in [Float64, Float32, Int8, UInt64, Boolean, String, Binary] {
            if let Some(values) =
                desk.accepted(internal::read_column(&table, column, &Port::new("u", kind)))
            {
                assert_eq!(values.len(), times.len());
                assert!(values.iter().filter_map(|value| value.as_f64()).all(f64::is_finite));
            }
        }
    }
});

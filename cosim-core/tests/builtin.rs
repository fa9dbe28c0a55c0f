//! The table source and the channel.

mod common;

use common::{floats, number, run, sent_by};
use cosim_core::{Channel, Link, Results, Settings, System, TableSource};
use fmu_wrap::{Port, Table, Value, ValueType};

const COUNT: usize = 4000;

fn play(source: TableSource) -> Results {
    let mut system = System::new();
    system.add(source.component("table"));
    run(system, &Settings::new(0.0, 5.0).output_interval(1.0).trace(true)).1
}

#[test]
fn a_table_ramps_jumps_and_holds() {
    let rows = || TableSource::new(&[-1.0, 1.0, 2.0, 2.0, 4.0]).unwrap();
    let values = [0.0, 4.0, 4.0, 10.0, 0.0];
    let ramps = play(rows().column(Port::continuous("y"), values).unwrap());
    assert_eq!(floats(&ramps, "table.y"), [2.0, 4.0, 10.0, 5.0, 0.0, 0.0]);
    let slopes: Vec<_> = ramps.messages.iter().map(|sent| (sent.time, sent.slope)).collect();
    assert_eq!(slopes, [(0.0, 2.0), (1.0, 0.0), (2.0, -5.0), (4.0, 0.0)]);
    let steps = play(rows().column(number("y"), values).unwrap());
    assert_eq!(
        sent_by(&steps, "table"),
        [(0.0, 0, 0.0), (1.0, 0, 4.0), (2.0, 0, 10.0), (4.0, 0, 0.0)]
    );
}

#[test]
fn a_file_gives_typed_columns_or_a_clear_error() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("in.csv"), text).unwrap();
        let table = Table::read(folder.path().join("in.csv")).unwrap();
        TableSource::from_table(&table, &[Port::new("n", ValueType::Int32)])
    };
    let results = play(read("time,x,on,say,n\n0,0,true,hi,1\n2,1,false,bye,2\n").unwrap());
    assert_eq!(results.rows[1].1, [0.5.into(), true.into(), "hi".into(), Value::Int(1)]);
    let error = read("time,x,n\n0,1,1\n1,oops,2\n").unwrap_err().to_string();
    assert!(error.contains("in.csv") && error.contains("`oops`"), "{error}");
    assert!(read("time,x\n0,1\n").unwrap_err().to_string().ends_with("no port `n`"));
    assert!(TableSource::new(&[1.0, 0.0]).is_err());
}

/// What comes out when `value(n)` goes in at each time n.
fn transmit(
    value_type: ValueType,
    value: impl Fn(usize) -> Value,
    channel: impl Fn(Channel) -> Channel,
) -> Vec<(f64, Value)> {
    let (port, times) = (Port::new("y", value_type), (0..COUNT).map(|n| n as f64));
    let source = TableSource::new(&times.collect::<Vec<_>>()).unwrap();
    let mut system = System::new();
    system.add(source.column(port.clone(), (0..COUNT).map(value)).unwrap().component("source"));
    system.add(channel(Channel::new(&port)).component("wire"));
    system.link(Link::new(("source", "y"), ("wire", "in")));
    let (report, results) = run(system, &Settings::new(0.0, f64::INFINITY).trace(true));
    report.unwrap();
    let out = results.messages.into_iter().filter(|sent| &*sent.port == "out");
    out.map(|sent| (sent.time, sent.value)).collect()
}

fn assert_binomial(count: usize, trials: usize, chance: f64) {
    let mean = trials as f64 * chance;
    assert!(
        (count as f64 - mean).abs() < 4.0 * (mean * (1.0 - chance)).sqrt(),
        "{count} of {trials}"
    );
}

#[test]
fn delay_jitter_and_loss_follow_their_laws_and_the_seed() {
    let through = |seed, reorder| {
        let channel =
            |wire: Channel| wire.delay(2.0).jitter(4.0).loss(0.25).seed(seed).reorder(reorder);
        transmit(ValueType::Float64, |n| (n as f64).into(), channel)
    };
    let (orderly, free) = (through(1, false), through(1, true));
    assert!(orderly == through(1, false) && orderly != through(2, false));
    assert_binomial(free.len(), COUNT, 0.75);
    let sent_at = |(_, value): &(f64, Value)| value.as_f64().unwrap();
    assert!(orderly.is_sorted_by_key(sent_at) && !free.is_sorted_by_key(sent_at));
    let delay = |message: &(f64, Value)| message.0 - sent_at(message);
    assert!(free.iter().chain(&orderly).all(|message| (2.0..6.0).contains(&delay(message))));
    assert_binomial(free.iter().filter(|message| delay(message) < 3.0).count(), free.len(), 0.25);
}

#[test]
fn bit_errors_hit_each_type_as_often_as_it_has_bits() {
    type Nth = fn(usize) -> Value;
    let cases: [(ValueType, i32, Nth); 7] = [
        (ValueType::Float64, 64, |n| (n as f64).into()),
        (ValueType::Float32, 32, |n| (n as f32).into()),
        (ValueType::Int16, 16, |n| (-(n as i16)).into()),
        (ValueType::UInt8, 8, |n| (n as u8).into()),
        (ValueType::Boolean, 1, |n| (n % 2 == 0).into()),
        (ValueType::String, 40, |n| format!("{n:05}").into()),
        (ValueType::Binary, 24, |n| vec![n as u8; 3].into()),
    ];
    for (value_type, bits, value) in cases {
        let is_intact = |(time, got): &&(f64, Value)| *got == value(*time as usize);
        let raw = transmit(value_type, value, |wire| wire.bit_error_rate(0.02));
        assert_binomial(raw.iter().filter(is_intact).count(), COUNT, 0.98f64.powi(bits));
        let checked =
            transmit(value_type, value, |wire| wire.bit_error_rate(0.02).drop_corrupted(true));
        assert!(checked.iter().eq(raw.iter().filter(is_intact)));
    }
    let inverted = transmit(ValueType::Int8, |n| (n as i8).into(), |wire| wire.bit_error_rate(1.0));
    assert!(inverted.iter().all(|(time, got)| *got == (!(*time as usize as i8)).into()));
}

#[test]
fn a_channel_refuses_a_probability_above_one() {
    let mut system = System::new();
    system.add(Channel::new(&number("y")).loss(2.0).component("wire"));
    let error = system.run(&Settings::new(0.0, 1.0), &mut ()).unwrap_err();
    assert_eq!(error.to_string(), "component `wire`: the loss must be from 0 to 1, not 2");
}

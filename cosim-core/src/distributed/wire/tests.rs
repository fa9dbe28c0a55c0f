//! Seeded properties of the wire format.

use fmu_wrap::{Error, Message, Port, Value};
use proptest::collection::vec;
use proptest::option::of;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::packet::TYPES;
use super::*;
use cosim_coordinator::Fault;
use cosim_coordinator::Instant;
use cosim_coordinator::Outcome;
use cosim_coordinator::parallel::Forecast;
use cosim_coordinator::{Envelope, Share};

/// Often repeats itself, as the encoding makes use of that.
fn float() -> impl Strategy<Value = f64> {
    prop_oneof![any::<u64>().prop_map(f64::from_bits), Just(0.0), Just(-0.0), Just(f64::INFINITY)]
}

fn instant() -> impl Strategy<Value = Instant> {
    let time = float().prop_filter("a time", |time| !time.is_nan());
    (time, prop_oneof![0..2u64, any::<u64>()]).prop_map(|(time, phase)| Instant { time, phase })
}

fn value() -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        5 => float().prop_map(Value::Float),
        1 => any::<i64>().prop_map(Value::Int),
        1 => any::<u64>().prop_map(Value::UInt),
        1 => any::<bool>().prop_map(Value::Bool),
        1 => ".{0,4}".prop_map(Value::String),
        1 => vec(any::<u8>(), 0..4).prop_map(Value::Binary),
    ];
    scalar.prop_recursive(2, 6, 3, |inner| vec(inner, 0..3).prop_map(Value::Array))
}

fn mail() -> BoxedStrategy<Vec<Envelope>> {
    let envelope = |(arrival, link, value, slope): (_, _, Value, _)| {
        let mut message = Message::new(0, value);
        message.slope = slope;
        Envelope { arrival, link, message }
    };
    vec((instant(), any::<usize>(), value(), float()).prop_map(envelope), 0..6).boxed()
}

fn fault() -> BoxedStrategy<Option<Box<Fault>>> {
    let fault = |(at, (index, is_bad_input), text, time): (_, _, String, f64)| {
        let error = match is_bad_input {
            true => Error::input(&text),
            false => {
                Error::simulation(&text).with_component("c").with_variable("v").with_time(time)
            }
        };
        Box::new(Fault { at, index, error })
    };
    of((instant(), any::<(usize, bool)>(), "\\PC{0,4}", float()).prop_map(fault)).boxed()
}

fn port() -> impl Strategy<Value = Port> {
    let si = (any::<[i32; 8]>(), float(), float())
        .prop_map(|(exponents, factor, offset)| fmu_wrap::SiUnit { exponents, factor, offset });
    let unit = (".{0,4}", 0..4usize, si).prop_map(|(name, kind, si)| {
        use fmu_wrap::UnitDefinition::{Absolute, NameOnly, Omitted, Relative};
        let definition = [NameOnly, Absolute(si), Relative(si), Omitted][kind];
        fmu_wrap::Unit { name: name.into(), definition }
    });
    (".{0,4}", 0..TYPES.len(), of(unit), any::<(Option<usize>, bool)>()).prop_map(
        |(name, kind, unit, (len, is_continuous))| {
            Port::new(&name, TYPES[kind])
                .with_array_len(len)
                .with_continuity(is_continuous)
                .with_defined_unit(unit)
        },
    )
}

fn packet() -> impl Strategy<Value = Packet> {
    let forecast = (instant(), instant(), vec((0..9usize, instant()), 0..3))
        .prop_map(|(next, quiet, sent)| Forecast { next, quiet, sent });
    let outcome = (float(), of((instant(), 0..999usize)), fault())
        .prop_map(|(time, ended, fault)| Outcome { time, ended, fault });
    prop_oneof![
        (vec((0..999usize, 0..9usize, port()), 0..3), mail(), fault())
            .prop_map(|(ports, values, fault)| Packet::Share(Share { ports, values, fault })),
        fault().prop_map(|fault| Packet::Started(fault.map_or(Ok(Vec::new()), Err))),
        (mail(), instant()).prop_map(|(envelopes, reached)| Packet::Mail { envelopes, reached }),
        (mail(), instant(), forecast).prop_map(|(envelopes, reached, forecast)| Packet::Round {
            envelopes,
            reached,
            forecast
        }),
        instant().prop_map(|reached| Packet::Records { records: Default::default(), reached }),
        any::<usize>().prop_map(Packet::Credit),
        instant().prop_map(Packet::Ask),
        (instant(), outcome).prop_map(|(end, outcome)| Packet::Done { end, outcome }),
        Just(()).prop_map(|()| Packet::Stop),
    ]
}

fn frame() -> impl Strategy<Value = Frame> {
    let greeting = (".{0,4}", vec(any::<Digest>(), 0..3), vec(0..999usize, 0..3))
        .prop_map(|(release, digests, workers)| Greeting { release, digests, workers });
    let trouble = (any::<bool>(), ".{0,4}")
        .prop_map(|(is_bad_input, message)| Trouble { is_bad_input, message });
    prop_oneof![
        1 => greeting.prop_map(Frame::Hello),
        8 => vec((0..999usize, 0..9usize, packet().boxed()), 0..3).prop_map(Frame::Parcels),
        1 => of(trouble).prop_map(Frame::Bye),
    ]
}

fn parcels(packet: Packet) -> Vec<u8> {
    Frame::Parcels(vec![(1, 2, packet)]).encode()
}

fn one_value(value: Value) -> Vec<u8> {
    let message = Message::new(0, value);
    let envelopes = vec![Envelope { arrival: Instant::first(1.0), link: 0, message }];
    parcels(Packet::Mail { envelopes, reached: Instant::NEVER })
}

proptest! {
    #![proptest_config(Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn a_frame_comes_back_as_it_was(frame in frame()) {
        let back = Frame::decode(&frame.encode()).unwrap();
        prop_assert_eq!(format!("{back:?}"), format!("{frame:?}"));
    }

    #[test]
    fn a_damaged_frame_is_refused_or_stable(
        frame in frame(),
        edits in vec(any::<(usize, u8)>(), 0..4),
        cut in of(any::<usize>()),
    ) {
        let mut bytes = frame.encode();
        let length = bytes.len();
        edits.into_iter().for_each(|(place, byte)| bytes[place % length] = byte);
        bytes.truncate(cut.map_or(length, |cut| cut % length));
        if let Ok(again) = recode_frame(&bytes) {
            prop_assert_eq!(recode_frame(&again), Ok(again));
        }
    }

    #[test]
    fn a_float_keeps_every_bit(bits in any::<u64>(), is_nan in any::<bool>()) {
        let bits = if is_nan { bits | f64::NAN.to_bits() } else { bits };
        let Ok(Frame::Parcels(parcels)) = Frame::decode(&one_value(f64::from_bits(bits).into()))
        else { panic!("no parcels") };
        let Packet::Mail { envelopes, .. } = &parcels[0].2 else { panic!("no mail") };
        prop_assert_eq!(envelopes[0].message.value.as_f64().map(f64::to_bits), Some(bits));
    }
}

/// If this has to change, so has the version.
#[test]
fn version_2_is_laid_out_as_documented() {
    let envelope = |link| {
        let arrival = Instant { time: 2.0, phase: 1 };
        Envelope { arrival, link, message: Message::new(0, -2.0) }
    };
    let envelopes = vec![envelope(7), envelope(8)];
    let bytes = parcels(Packet::Mail { envelopes, reached: Instant::first(2.0) });
    let [two, minus_two] = [0x40, 0xc0].map(|top| [0, 0, 0, 0, 0, 0, 0, top]);
    let expected = [&[1, 1, 2, 2][..], &two, &[0, 2], &[4, 7], &two, &[1, 0], &minus_two, &[7, 8]];
    assert_eq!(bytes, expected.concat());

    let (release, digests) = ("1.2.3".to_owned(), vec![[9; 32]]);
    let hello = Frame::Hello(Greeting { release, digests, workers: vec![0, 1] });
    let expected = [&b"\x00\x051.2.3"[..], &[1], &[9; 32], &[2, 0, 1]];
    assert_eq!(hello.encode(), expected.concat());

    let trouble = Some(Trouble { is_bad_input: false, message: "no".to_owned() });
    assert_eq!(Frame::Bye(trouble).encode(), b"\x02\x01\x00\x02no");

    for (piece, bytes) in [
        (Piece::Ping { has_heard: true }, &b"FQSS\x02\x00\x01"[..]),
        (
            Piece::Data { offset: 300, received: 7, bytes: b"abc".to_vec() },
            b"FQSS\x02\x01\xac\x02\x07abc",
        ),
    ] {
        assert_eq!(piece.encode(), bytes);
        assert_eq!(Piece::decode(bytes).unwrap(), piece);
    }
}

#[test]
fn limits_are_kept() {
    let refusal = |bytes: &[u8]| recode_frame(bytes).unwrap_err();
    let nested = |depth| (0..depth).fold(Value::Bool(true), |inner, _| Value::Array(vec![inner]));
    assert!(recode_frame(&one_value(nested(8))).is_ok());
    assert!(refusal(&one_value(nested(9))).ends_with("nested too deep"));
    let data = |length| Piece::Data { offset: 0, received: 0, bytes: vec![0; length] }.encode();
    assert!(recode_frame(&data(piece::PIECE_BYTES)).is_ok());
    assert!(refusal(&data(piece::PIECE_BYTES + 1)).ends_with("too large"));
    assert!(refusal(&parcels(Packet::Ask(Instant::first(f64::NAN)))).ends_with("not a number"));
    assert!(refusal(b"\0\0\xff\xff\xff\xff\x0f").ends_with("ends too early"));
    assert!(refusal(b"FQSS\x01 anything").starts_with("speaks version 1"));
}

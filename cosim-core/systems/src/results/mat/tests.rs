//! Files are put together here byte by byte. `cli/tests/test_results.py` has those of other tools.

use std::fs::{self, File};

use fmu_wrap::{Port, Value, ValueType};
use proptest::prelude::*;

use super::{MatFile, MatWriter};
use crate::results::ResultFile;

/// `rows` as MATLAB would show them. The codes are 0 for f64, 10 for f32, 20 for i32, 51 for text.
fn matrix(name: &str, code: u32, rows: &[Vec<f64>], is_transposed: bool) -> Vec<u8> {
    let (height, width) = (rows.len(), rows[0].len());
    let (sizes, elements): (_, Vec<f64>) = match is_transposed {
        true => ([width, height], rows.concat()),
        false => {
            ([height, width], (0..width).flat_map(|at| rows.iter().map(move |it| it[at])).collect())
        }
    };
    let header = [code, sizes[0] as u32, sizes[1] as u32, 0, name.len() as u32 + 1];
    let mut bytes = [header.map(u32::to_le_bytes).as_flattened(), name.as_bytes(), b"\0"].concat();
    for number in elements {
        match code {
            0 => bytes.extend(number.to_le_bytes()),
            10 => bytes.extend((number as f32).to_le_bytes()),
            20 => bytes.extend((number as i32).to_le_bytes()),
            _ => bytes.push(number as u8),
        }
    }
    bytes
}

fn texts(name: &str, texts: &[&str], is_transposed: bool) -> Vec<u8> {
    let width = texts.iter().map(|text| text.len()).max().unwrap();
    let row = |text: &&str| format!("{text:width$}").bytes().map(f64::from).collect();
    matrix(name, 51, &texts.iter().map(row).collect::<Vec<_>>(), is_transposed)
}

fn table<const N: usize>(rows: &[[f64; N]]) -> Vec<Vec<f64>> {
    rows.iter().map(|row| row.to_vec()).collect()
}

fn dymola_like(layout: &str, code: u32, alias: f64, last_time: f64) -> Vec<u8> {
    let flip = layout == "binTrans";
    let info = [[0., 1., 0., -1.], [2., 2., 0., -1.], [2., alias, 0., -1.], [1., -2., 0., 0.]];
    [
        texts("Aclass", &["Atrajectory", "1.1", "", layout], false),
        texts("name", &["Time", "a.der(x[1, 2])", "minus", "k"], flip),
        texts(
            "description",
            &["Time in [s]", "Speed [m/s|km/h]", "[mm]", "[:#(type=Integer)]"],
            flip,
        ),
        matrix("dataInfo", 20, &table(&info), flip),
        matrix("data_1", code, &table(&[[0.0, 7.0], [9.0, 7.0]]), flip),
        matrix("data_2", code, &table(&[[0.0, 1.5], [0.5, 2.5], [last_time, 4.0]]), flip),
    ]
    .concat()
}

fn read(bytes: &[u8]) -> Result<ResultFile, fmu_wrap::Error> {
    let file = tempfile::Builder::new().suffix(".MAT").tempfile().unwrap();
    fs::write(&file, bytes).unwrap();
    ResultFile::read(&file)
}

#[test]
fn both_layouts_and_precisions_give_aliases_and_parameters() {
    for (layout, code) in [("binTrans", 0), ("binTrans", 10), ("binNormal", 0), ("binNormal", 10)] {
        let mut file = read(&dymola_like(layout, code, -2.0, 1.0)).unwrap();
        let mut series = |name| file.series(&Port::continuous(name).with_unit("m/s")).unwrap();
        let speed = series("der(a.x[1,2])").unwrap();
        assert_eq!([speed.times(), speed.values()], [[0.0, 0.5, 1.0], [1.5, 2.5, 4.0]]);
        assert_eq!(series("minus").unwrap().values(), [-1.5, -2.5, -4.0]);
        let parameter = series("k").unwrap();
        assert_eq!([parameter.times(), parameter.values()], [[0.0, 1.0], [-7.0, -7.0]]);
        assert!(series("k[1]").is_none() && series("x").is_none());
        assert_eq!(file.warnings(), ["`minus` is in `mm` there, and in `m/s` in the model"]);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    let good = dymola_like("binTrans", 0, -2.0, 1.0);
    for (bytes, cause) in [
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64".to_vec(), "not a MAT file of version 4"),
        (Vec::new(), "no matrix `Aclass`"),
        (good[..good.len() - 1].to_vec(), "cut short in the matrix `data_2`"),
        ([&good[..], b"rest"].concat(), "damaged or cut short at byte"),
        (texts("Aclass", &["AlinearSystem", "1.0"], false), "`AlinearSystem`, and no trajectories"),
        (dymola_like("binOther", 0, -2.0, 1.0), "`1.1 binOther` is not supported"),
        (dymola_like("binTrans", 0, -3.0, 1.0), "`minus` is in column 3 of `data_2`"),
        (dymola_like("binTrans", 0, 0.0, 1.0), "`minus` is in column 0"),
        (
            dymola_like("binTrans", 0, 2.0, 0.25),
            "time runs backwards in `data_2`, from 0.5 to 0.25",
        ),
        (dymola_like("binTrans", 0, 2.0, f64::NAN), "row 3 of `data_2` has the time NaN"),
    ] {
        let error = read(&bytes).unwrap_err().to_string();
        assert!(error.contains(".MAT: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn the_file_is_whole_after_each_append() {
    let columns = [
        Port::continuous("k").with_array_len(Some(2)).with_unit("m"),
        Port::new("s", ValueType::String),
        Port::new("n", ValueType::UInt64),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    let writer = MatWriter::new(File::create(&file).unwrap(), &columns).unwrap();
    assert_eq!(writer.left_out(), ["s"]);
    let mut rows = Vec::new();
    for (time, count, rounded) in [(2.0, 1 << 60, None), (3.0, u64::MAX, Some("n"))] {
        let (values, mut bytes) =
            ([vec![time, -time].into(), "a".into(), Value::UInt(count)], Vec::new());
        assert_eq!(writer.encode(time, &values, &mut bytes), rounded);
        assert!(writer.append(&bytes[1..]).is_err());
        writer.append(&bytes).unwrap();
        rows.push([time, time, -time, count as f64]);
        let info = [[0., 1., 0., -1.], [2., 2., 0., -1.], [2., 3., 0., -1.], [2., 4., 0., -1.]];
        let expected = [
            texts("Aclass", &["Atrajectory", "1.1", "", "binTrans"], false),
            texts("name", &["time", "k[1]", "k[2]", "n"], true),
            texts("description", &["[s]", "[m]", "[m]", ""], true),
            matrix("dataInfo", 20, &table(&info), true),
            matrix("data_1", 0, &table(&[[2.0], [time]]), true),
            matrix("data_2", 0, &table(&rows), true),
        ];
        assert_eq!(fs::read(&file).unwrap(), expected.concat());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_file_that_is_taken_has_ordered_rows(
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = dymola_like("binTrans", 10, -2.0, 1.0);
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        let Ok(file) = MatFile::parse(bytes) else { return Ok(()) };
        for variable in 0..file.names.len() {
            let series = file.series(variable);
            prop_assert!(series.times().is_sorted() && !series.values().is_empty());
            prop_assert_ne!(file.unit(variable), Some(String::new()));
        }
    }
}

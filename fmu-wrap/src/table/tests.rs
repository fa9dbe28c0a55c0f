use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const MODEL: &str = r#"<fmiModelDescription fmiVersion="3.0" modelName="m" instantiationToken="t">
<UnitDefinitions><Unit name="m/s"><DisplayUnit name="cm/s" factor="100"/></Unit></UnitDefinitions>
<ModelExchange modelIdentifier="m"/><ModelVariables>
<Float64 name="u" valueReference="1" causality="input" start="0" unit="m/s"/>
<Boolean name="größe" valueReference="2" causality="input" start="false"/>
<Float64 name="a[1,2]" valueReference="3" causality="input" start="0"/>
<String name="s" valueReference="4" causality="input"><Start value=""/></String>
<Float64 name="v" valueReference="5" causality="input" start="0 0"><Dimension start="2"/></Float64>
</ModelVariables><ModelStructure/></fmiModelDescription>"#;

type Read = (Vec<f64>, Vec<Vec<Value>>);

fn read(bytes: impl AsRef<[u8]>) -> Result<Read, Error> {
    let model = ModelDescription::parse(MODEL.as_bytes()).unwrap();
    let table = Table::parse(bytes.as_ref(), Path::new("in.csv"))?.with_vectors_joined(&model)?;
    let column = |column| {
        let Some((index, conversion)) = table.variable(column, &model)? else { return Ok(vec![]) };
        let variable = &model.variables()[index];
        table.values(column, variable, conversion, variable.is_array().then_some(2))
    };
    Ok((table.times().to_vec(), (0..table.names().len()).map(column).collect::<Result<_, _>>()?))
}

fn only_column(text: &str) -> Vec<Value> {
    read(text).unwrap().1.remove(0)
}

#[test]
fn a_vector_may_have_a_column_for_each_element() {
    let vector = |a: f64, b: f64| Value::from(vec![a, b]);
    let expected = vec![vec![vector(1.5, 2.0), vector(3.0, -4.0)], vec![7.0.into(), 8.0.into()]];
    for text in [
        "time,v[1],v[2],u\n0,1.5,2,7\n1,3,-4,8",
        "time,v[0] [m],u,v[1] [m]\n0,1.5,7,2\n1,3,8,-4",
        "time;v[2];v[1];u\n0;2;1,5;7\n1;-4;3;8",
    ] {
        assert_eq!(read(text).unwrap().1, expected, "{text}");
    }
}

#[test]
fn a_column_is_converted_and_found_in_any_letter_case() {
    for text in ["time,u [cm/s]\n0,50", "time,U\ns,cm/s\n0,50", "time,U\n0,0.5"] {
        assert_eq!(only_column(text), [0.5.into()], "{text}");
    }
    assert_eq!(only_column("time,GRÖßE\n0,true"), [true.into()]);
    let twins = MODEL.replace(r#"name="s""#, r#"name="A[1,2]""#).replace("[1,2]", "b");
    let model = ModelDescription::parse(twins.as_bytes()).unwrap();
    assert_eq!(model.index_in_any_case("AB"), None);
}

#[test]
fn remarks_are_skipped_but_what_may_be_a_misspelt_input_is_not() {
    let rows = |name: &str, [a, b, c]: [&str; 3]| format!("time;{name}\n0;{a}\n1;{b}\n2;{c}");
    for cells in [["start", "", "stop"], ["2 pumps", "valve shut", "end"], [""; 3]] {
        assert_eq!(only_column(&rows("Remarks", cells)), [], "{cells:?}");
    }
    for cells in [["1", "2,5", "3"], ["1", "x", "3"], ["true"; 3], ["[1, 2]"; 3], ["1", "", ""]] {
        let error = read(rows("Remarks", cells)).unwrap_err();
        assert!(error.to_string().contains("no variable `Remarks`"), "{error}");
    }
}

#[test]
fn every_way_of_saving_gives_the_same_values() {
    let expected: Read =
        (vec![0.0, 0.5], vec![vec![1.125.into(), (-2.5).into()], vec![true.into(), false.into()]]);
    let plain = "time,u,größe\n0,1.125,1\n0.5,-2.5,0\n";
    let texts = [
        plain,
        "\u{feff}time,u,größe\r\n0,1.125,TRUE\r\n0.5,-2.5,FALSE",
        "time,u,größe\r0,1.125,1\r0.5,-2.5,0\r\u{1a}",
        "time\tu\tgröße\n0\t1,125\t1\n0,5\t−2,5\t0\n",
        "sep=;\nTime [s];u [m/s];größe;\n0;1,125;1;\n;;;\n0,5;-2,5;0;\n",
        "time;u;größe\n0;1.125;1\n0.5;-2.5;0\n",
        "Time series, \"run 2\n2024,,\ntime,and more\n\ntime,u,größe\n\n0,1.125,1\n# pause\n0.5,-2.5,0\n\n",
        " \"time\" , \"u\" , größe \n \"0\" , \"1,125\" , true \n\"0,5\", \"-2,5\",0\n",
        "# t   u  größe\n0.0  1.125\t1.0\n5e-1  -2.5  0.0\n",
        "time (ms),u,größe\n0,1.125,1\n500,-2.5,0\n",
        "time,u,größe\n[ms],[m/s],\n0,1.125,1\n500,-2.5,0\n",
        "Zeit [s];u;größe\n0;1,125;WAHR\n0,5;–2,5;FALSCH\n",
        "Temps (s);u;größe\n0;1,125;VRAI\n0,5;-2,5;FAUX\n",
        "time in ms,u,größe\n0,1.125,1\n500,-2.5,0\n",
        "time,u,größe\n-,m/s,-\n０,1.125,1\n0.5,-2.5,0\n",
        "Time,u,größe\n0 sec,1.125,1\n0.5 sec,-2.5,0\n",
        "time;u;größe\n00:00:00;1,125;1\n00:00:00,5;-2,5;0\n",
        "time,u,größe\n0 days 00:00:00,1.125,True\n0 days 00:00:00.500000,-2.5,False\n",
        "Unnamed: 0,time,u,größe\n3,0,1.125,1\n7,0.5,-2.5,0\n",
        "\"time\",\"u\",\"größe\",\n0,1.125,1,\n0.5,-2.5,0,\n",
        "% time u größe\n0.0D+00 1.125D+00 1\n5.0D-01 -2.5D+00 0\n",
        ",u,TIME,größe\n0,1.125,0,1\n1,-2.5,.5,0\n",
    ];
    for text in texts {
        assert_eq!(read(text).map_err(|e| e.to_string()), Ok(expected.clone()), "{text:?}");
    }
    let marked = format!("\u{feff}{plain}");
    let encodings: [Vec<u8>; 4] = [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        plain.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.chars().map(|c| c as u8).collect(),
    ];
    for bytes in encodings {
        assert_eq!(read(bytes).unwrap(), expected);
    }
}

#[test]
fn names_with_commas_arrays_text_and_thousands() {
    assert_eq!(only_column("time,a[1,2]\n0,3"), [3.0.into()]);
    assert_eq!(only_column("time,\"a[1,2]\"\n0,3"), [3.0.into()]);
    assert_eq!(only_column("time;v\n0;1,5 2"), [vec![1.5, 2.0].into()]);
    assert_eq!(only_column("time;u\n0;1.234,5\n1;1.000.000"), [1234.5.into(), 1e6.into()]);
    for number in ["-1\u{a0}234,5", "-1\u{202f}234,500", "-1'234.5", "−1’234.5"] {
        assert_eq!(only_column(&format!("time;u\n0;{number}")), [(-1234.5).into()]);
    }
    assert_eq!(
        only_column("time,v\n0,\"[1.125, 2]\"\n1,[1.125 2.]"),
        vec![vec![1.125, 2.0].into(); 2]
    );
    assert_eq!(only_column("time,u\n0,\"1,234.5\""), [1234.5.into()]);
    assert_eq!(
        only_column("time,s\n0,\" a,\"\"b\"\"\nc\"\n1,'=1\n2,''-\n3,'x\n4,\n5,\"1,5\""),
        [" a,\"b\"\nc", "=1", "'-", "'x", "", "1,5"].map(Value::from)
    );
}

#[test]
fn a_temperature_called_t_is_not_the_time() {
    let table = Table::parse(b"T,time\n20,0\n21,1", Path::new("in.csv")).unwrap();
    assert_eq!((table.names(), table.times()), (&["T".to_owned()][..], &[0.0, 1.0][..]));
}

#[test]
fn only_units_come_off_names() {
    let text = b"time,u [m/s],x[1],f(x),der(x),T[Side.a],P[Side.a]\n0,0,0,0,0,0,0";
    let table = Table::parse(text, Path::new("in.csv")).unwrap().with_bare_names();
    assert_eq!(table.names(), ["u", "x[1]", "f(x)", "der(x)", "T[Side.a]", "P[Side.a]"]);
    assert_eq!([table.unit(0), table.unit(1)], [Some("m/s"), None]);
}

#[test]
fn durations_count_days_hours_and_minutes() {
    let times = read("time,u\n0:00:00,1\n0:01:00.1,1\n1.5 hr,1\n25:00:00,1\n2 days 01:02:03,1");
    assert_eq!(times.unwrap().0, [0.0, 60.1, 5400.0, 90_000.0, 176_523.0]);
}

#[test]
fn text_in_a_guessed_encoding_comes_with_a_warning() {
    let doubt = |bytes: &[u8]| Table::parse(bytes, Path::new("in.csv")).unwrap().doubt(0);
    assert!(
        doubt(b"time,s\n0,a\n1,caf\xe9").unwrap().contains("line 3: read `café` as Windows-1252")
    );
    assert_eq!(doubt("time,s\n0,café".as_bytes()), None);
    assert_eq!(doubt(b"time,gr\xf6\xdfe\n0,1"), None);
}

#[test]
fn a_refusal_names_the_line_and_the_cause() {
    let cases = [
        ("", "line 1: the file is empty"),
        ("PK\u{3}\u{4}\0\0", "not a text file"),
        ("0,1\n1,2", "line 1: expected a header"),
        ("u,größe\n0,1", "line 1: expected a header"),
        ("title\ntime,u\n", "line 2: no row follows"),
        ("time,u\r\n1,1\r\n\r\n0.5,1", "line 4: time runs backwards, from 1 to 0.5"),
        ("time,u\nNaN,1", "line 2: `NaN` is not a time"),
        ("time,u\n0,1\n#N/A,1", "line 3: `#N/A` is not a time"),
        ("time,u\n12:30,1", "line 2: `12:30` is not a time"),
        ("time,u\n12:30:00,1", "line 2: `12:30:00` may be a time of day"),
        ("time [s],u\nms,-\n0,1", "line 1: time is in both `s` and `ms`"),
        ("time,u\n0,1\n1:00:99,1", "line 3: `1:00:99` is not a time"),
        ("time_min,time,u\n0,0,1", "column `time_min`"),
        ("time,v\n0,\"[1,,2]\"", "line 2: `[1,,2]` is not a value for `v`"),
        ("time,u\n-,1\n1,2", "line 2: `-` is not a time"),
        ("time;u\n0;1 234", "line 2: `1 234` is not a value"),
        (",time,u\n7,0,1\n7,1,1", "line 1: column 1 has no name"),
        ("time,\"v[1,1]\"\n0,1", "this array takes one column, `v`"),
        ("time,v[1],v[3]\n0,1,2", "column `v[3]`: the elements must count from 0 or 1"),
        ("time,v[2],v[3]\n0,1,2", "column `v[2]`: the elements must count from 0 or 1"),
        ("time,v[1] [m],v[2] [km]\n0,1,2", "different units"),
        ("time,v[1]\n0,1", "line 2: `v` has 2 elements, not 1"),
        ("time,v[1],v[2],u\n0,1 2,,3", "line 2: `v[1]` takes one value"),
        ("time,u\n0,1\n1,nan", "line 3: `nan` is not a value for `u`"),
        ("time,u\n0,inf", "line 2: `inf` is not a value for `u`"),
        ("time,u,größe\n0,,1", "line 2: `u` has no value"),
        ("time,u\n0,1,5", "line 2: the header has 2 cells, and this row 3"),
        ("time,u,s\n0,1", "line 2: the header has 3 cells, and this row 2"),
        ("time,s,u\n0,\"a\nb\",1\n1,\"c,2", "line 4: a quote is never closed"),
        ("time,u\n0,\"1\"2", "line 2: text follows a closing quote"),
        ("time\tu\n0\t1,234", "line 2: `1,234` is ambiguous: write 1,2340 or 1234"),
        ("time;u\n0,5;1.234", "line 2: `1.234` is ambiguous"),
        ("time;u\n0;1.234", "line 2: `1.234` is ambiguous"),
        ("time,u\n0.5,\"1,234\"", "line 2: `1,234` is ambiguous"),
        ("time;u\n0;1,2,3", "line 2: `1,2,3` is not a value"),
        ("time,v\n0,1 2 3", "line 2: `v` has 2 elements, not 3"),
        ("time,,u\n0,7,1", "line 1: column 2 has no name"),
        (
            "time,grösse\n0,1",
            "line 1: column `grösse`: no variable `grösse`; did you mean `größe`?",
        ),
        ("time,u[2]\n0,1", "no variable `u[2]`"),
        ("time,u [km/h]\n0,1", "the model takes `m/s` or `cm/s`, not `km/h`"),
        ("time [weeks],u\n0,1", "line 1: time is in `weeks`"),
    ];
    for (text, expected) in cases {
        let message = read(text).expect_err(text).to_string();
        assert!(
            message.starts_with("in.csv: ") && message.contains(expected),
            "{text:?}: {message}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_refused_or_has_ordered_times(body in "[0-9,;.\t \"'#eé−\r\n\\[\\]-]{0,30}", separator in "[,;\t ]") {
        if let Ok((times, columns)) = read(format!("time{separator}s\n0{separator}{body}")) {
            prop_assert!(times.is_sorted() && times.len() == columns[0].len());
        }
    }

    #[test]
    fn numbers_read_back_exactly_in_either_notation(numbers in prop::collection::vec(prop::num::f64::NORMAL, 1..9), commas: bool) {
        let rows = numbers.iter().map(|number| format!("0.5;{number:?}\n"));
        let text = format!("time;u\n{}", rows.collect::<String>());
        let read = only_column(&if commas { text.replace('.', ",") } else { text });
        prop_assert_eq!(read, numbers.into_iter().map(Value::from).collect::<Vec<_>>());
    }
}

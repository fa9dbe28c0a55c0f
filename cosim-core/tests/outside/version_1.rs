//! Version 1 of the protocol, byte for byte. Programs rely on it for good, so the answers here must
//! stay valid, and the requests may only gain fields or offer a newer version.

use std::fs;
use std::time::Duration;

use cosim_core::{Command, Ending, Link, Settings, System, TableSource};
use fmu_wrap::{Port, Value, ValueType};

use crate::{fed, run, sent_by};

/// Notes each request, answers it with the next line of a file, and reads until its input ends.
const PARROT: &str = r#"
exec 3<answers
echo "$FMU_QSS_PROTOCOL" >requests
while read -r request; do
    printf '%s\n' "$request" >>requests
    if read -r answer <&3; then printf '%s\n' "$answer" >&0; fi
done
"#;

const CONVERSATION: &str = r#"
→ {"type":"start","protocol":1,"name":"parrot","start_time":-1000000000,"stop_time":255000000000}
← {"type":"ready","protocol":1,"lookahead":2,"next_time":7,
   "inputs":[{"name":"x","type":"number","unit":"K","start_value":0},{"name":"n","type":"integer"},
   {"name":"b","type":"boolean"},{"name":"s","type":"text"},
   {"name":"p","type":"bytes","unit":null,"start_value":null}],
   "outputs":[{"name":"x","type":"number","unit":"K","start_value":3},{"name":"n","type":"integer"},
   {"name":"b","type":"boolean"},{"name":"s","type":"text"},{"name":"p","type":"bytes"}]}
→ {"type":"input","time":-1000000000,"values":[["x",0.1]]}
← {"type":"state","time":-1000000000,"next_time":7}
→ {"type":"input","time":-1000000000,
   "values":[["x",0.1],["n",-9007199254740993],["b",true],["s","é\"\n\u0001"],["p","0aff"]]}
← {"type":"state","time":-1000000000,"values":null,"next_time":7,"end":null}
→ {"type":"run","until":1000000007}
← { "type": "state", "time": 9, "values": [], "next_time": 500000000, "end": false }
→ {"type":"run","until":1000000007}
← {"type":"state","time":500000000,"next_time":null,"end":true,
   "values":[["x",2],["n",-5],["b",false],["s","\u00e9"],["p","0aFF"],["x",1e-3]]}
→ {"type":"finish","time":500000000}
"#;

fn lines(arrow: &str) -> String {
    let whole = CONVERSATION.replace("\n   ", "");
    whole.lines().filter_map(|line| line.strip_prefix(arrow)).flat_map(|it| [it, "\n"]).collect()
}

#[test]
fn every_message_and_field_is_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("answers"), lines("← ")).unwrap();
    let parrot = Command::new("sh").args(["-c", PARROT]).folder(folder.path());
    let columns: [(_, _, Value); 5] = [
        ("x", ValueType::Float64, 0.1.into()),
        ("n", ValueType::Int64, (-9_007_199_254_740_993i64).into()),
        ("b", ValueType::Boolean, true.into()),
        ("s", ValueType::String, "é\"\n\x01".into()),
        ("p", ValueType::Binary, vec![0x0au8, 0xff].into()),
    ];
    let (mut system, mut table) = (System::new(), TableSource::new(&[0.0]).unwrap());
    for (name, value_type, value) in columns {
        table = table.column(Port::new(name, value_type), [value]).unwrap();
        system.link(Link::new(("table", name), ("parrot", name)));
    }
    system.add(table.component("table"));
    system.add(parrot.answer_timeout(Duration::from_secs(30)).component("parrot"));
    let (report, results) = run(system, Settings::new(-1.0, 255.0).output_interval(1.0));

    let requests = fs::read_to_string(folder.path().join("requests")).unwrap();
    assert_eq!(requests, format!("1\n{}", lines("→ ")));
    assert!(matches!(report.unwrap().ending, Ending::EndedBy(name) if name == "parrot"));
    assert_eq!(results.column("parrot.x").unwrap(), [3.0, 3.0].map(Value::Float));
    let bytes = vec![0x0au8, 0xff].into();
    let sent = [2.0.into(), Value::Int(-5), false.into(), "é".into(), bytes, 1e-3.into()];
    assert_eq!(sent_by("parrot", &results), sent.map(|value: Value| (0.5, value)));
}

#[test]
fn a_program_that_prints_its_answers_is_told_where_they_go() {
    let script = r#"echo '{"type":"ready","protocol":1,"next_time":null}'; sleep 60"#;
    let command = Command::new("sh").args(["-c", script]).echo(false);
    let system = fed(command.answer_timeout(Duration::from_secs(2)), &[0.0]);
    let error = run(system, Settings::new(0.0, 1.0)).0.unwrap_err().to_string();
    assert!(error.contains("answers go to file descriptor 0"), "{error}");
}

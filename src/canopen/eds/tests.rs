use std::path::Path;

use super::*;
use crate::canopen::{Address, NodeId};

/// Takes line 1, so that the text of a test starts on line 2.
const HEAD: &str = "[DeviceInfo]\n";
const AT: Address = Address::new(0x2000, 0);

fn parse(text: &str, node: u8) -> crate::base::Result<Eds> {
    let text = format!("{HEAD}{}", text.replace('|', "\n"));
    Eds::parse(Path::new("t.eds"), &text, NodeId::new(node))
}

fn load(text: &str) -> Eds {
    parse(text, 5).unwrap()
}

/// A section of four lines, and then `more`.
fn var(title: &str, data_type: &str, more: &str) -> String {
    format!("[{title}]|ParameterName=N{title}|DataType={data_type}|AccessType=rw|{more}|")
}

fn default_of(data_type: &str, text: &str) -> (Option<Value>, usize) {
    let eds = load(&var("2000", data_type, &format!("DefaultValue={text}")));
    (eds.entry(AT).unwrap().default.clone(), eds.warnings.len())
}

fn whole(number: i128) -> Option<Value> {
    Some(Value::Integer(number))
}

fn warned_lines(eds: &Eds) -> Vec<usize> {
    eds.warnings.iter().map(|warning| warning.line).collect()
}

#[test]
fn values_in_quotes_read_as_without() {
    let text = r#"[2000]|ParameterName="Top speed"|DataType="0x0006"|AccessType="rw"|DefaultValue="$NODEID+1""#;
    let [quoted, bare] = [load(text), load(&text.replace('"', ""))];
    let entries = [&quoted, &bare].map(|eds| format!("{:?}", eds.entry(AT)));
    assert_eq!(entries[0], entries[1]);
    assert_eq!(quoted.entry(AT).unwrap().default, whole(6));
    assert!(quoted.warnings.is_empty());
}

#[test]
fn every_form_of_the_node_id_is_resolved() {
    for form in [
        "$NODEID+0x180",
        "$NodeID + 0x180",
        "384+$NODEID",
        "$nodeid+256+0x80",
    ] {
        assert_eq!(default_of("7", form), (whole(0x185), 0), "{form}");
    }
    assert_eq!(default_of("7", "$NODEID"), (whole(5), 0));
    assert_eq!(default_of("7", "$MY_NODE_ID+0x180"), (whole(0x185), 1));
    assert_eq!(default_of("7", "$OTHER+0x180"), (None, 1));
}

#[test]
fn the_node_id_comes_from_the_caller_then_from_the_dcf() {
    let object = var("2000", "7", "DefaultValue=$NODEID+0x80");
    let dcf = format!("{object}[DeviceComissioning]|NodeID=0x10");
    assert_eq!(parse(&dcf, 5).unwrap().integer(AT), Some(0x85));
    assert_eq!(parse(&dcf, 0).unwrap().integer(AT), Some(0x90));
    let unknown = parse(&object, 0).unwrap();
    assert_eq!(
        (unknown.integer(AT), warned_lines(&unknown)),
        (None, vec![6])
    );
}

#[test]
fn hex_is_twos_complement_in_signed_types_only() {
    for (data_type, text, number) in [
        ("0x0002", "0xFD", -3),
        ("0x0002", "0xFFFFFFFD", -3),
        ("0x0002", "0x7F", 127),
        ("0x0003", "0xFD", 253),
        ("0x0005", "0xFD", 253),
        ("0x0004", "0x80000000", -(1 << 31)),
        ("0x0010", "0xFFFFFF", -1),
        ("0x0015", "0x8000000000000000", -(1 << 63)),
        ("0x001B", "0xFFFFFFFFFFFFFFFF", (1 << 64) - 1),
        ("0x0002", "-0x7f", -127),
        ("0x0002", "-0x0", 0),
        ("0x0006", "00", 0),
        ("0x0006", "80h", 128),
    ] {
        assert_eq!(default_of(data_type, text), (whole(number), 0), "{text}");
    }
}

#[test]
fn odd_values_are_warnings() {
    assert_eq!(default_of("6", ""), (None, 0));
    assert_eq!(default_of("6", "010"), (whole(8), 1));
    assert_eq!(default_of("6", "65536"), (whole(65536), 1));
    assert_eq!(default_of("6", "Manufacturer-specific"), (None, 1));
    assert_eq!(default_of("15", "@ABCD"), (None, 1));
    let eds = load(&var("2000", "6", "DefaultValue=65536"));
    assert_eq!(
        eds.warnings[0].to_string(),
        "line 6: DefaultValue `65536` does not fit UNSIGNED16 (0 to 65535)"
    );
}

#[test]
fn reals_strings_and_times_are_read() {
    let text = |text: &str| Value::Text(text.into());
    for (data_type, written, value) in [
        ("8", "5.2", Value::Real(5.2)),
        ("8", "5,2", Value::Real(5.2)),
        ("8", "0x3FC00000", Value::Real(1.5)),
        ("9", "007", text("007")),
        ("9", "\"a; b #1\"", text("a; b #1")),
        ("10", "01aB", Value::Bytes(vec![0x01, 0xAB])),
        ("12", "2 1000", Value::Integer((2 << 32) + 1000)),
    ] {
        assert_eq!(default_of(data_type, written), (Some(value), 0));
    }
}

#[test]
fn case_spaces_comments_and_type_names_do_not_matter() {
    let eds = load(
        "; a|# b|[200a] # c|parametername = list #1|OBJECTTYPE=RECORD|\
         [200ASub1F]|ParameterName=x|DataType = UNSIGNED16 ; d|AccessType=RWW # e|PDOMapping=0x01",
    );
    let entry = eds.entry(Address::new(0x200A, 31)).unwrap();
    assert_eq!(eds.full_name(entry), "list #1.x");
    assert_eq!(entry.data_type, DataType::Unsigned(2));
    assert_eq!(entry.access, Access::ReadWriteOutput);
    assert!(entry.pdo_mappable);
    assert_eq!((eds.object_count(), eds.warnings.len()), (1, 0));
}

#[test]
fn of_duplicates_the_later_wins() {
    let first = var("2000", "6", "DefaultValue=1|DefaultValue=2|HighLimit=9");
    let eds = load(&(first + &var("2000", "6", "DefaultValue=3")));
    assert_eq!(eds.integer(AT), Some(3));
    assert_eq!(eds.entry(AT).unwrap().high_limit, whole(9));
    assert_eq!((eds.object_count(), warned_lines(&eds)), (1, vec![7, 9]));
}

#[test]
fn a_configured_value_overrides_the_default() {
    let eds = load(&var("2000", "6", "DefaultValue=1|ParameterValue=2"));
    assert_eq!(eds.entry(AT).unwrap().default, whole(1));
    assert_eq!(eds.integer(AT), Some(2));
}

#[test]
fn compact_arrays_are_spelled_out() {
    let array = var("2000", "3", "ObjectType=8|CompactSubObj=3|DefaultValue=7");
    let eds = load(&(array + "[2000Name]|NrOfEntries=1|2=Two|[2000Value]|3=0xFFFF|4=1"));
    let rows = eds
        .entries()
        .map(|e| (&*e.name, eds.integer(e.address).unwrap()));
    let expected = [
        ("Highest sub-index", 3),
        ("N20001", 7),
        ("Two", 7),
        ("N20003", -1),
    ];
    assert_eq!(rows.collect::<Vec<_>>(), expected);
    assert_eq!(warned_lines(&eds), [14]);
}

#[test]
fn compact_pdos_get_the_predefined_identifiers() {
    let eds = load(&format!(
        "CompactPDO=0x13|NrOfTXPDO=5|{}",
        var("1800", "7", "")
    ));
    let subs: Vec<_> = eds.entries_of(0x1801).map(|e| e.address.sub).collect();
    assert_eq!(subs, [0, 1, 2, 5]);
    assert_eq!(eds.integer(Address::new(0x1801, 1)), Some(0x285));
    assert_eq!(eds.integer(Address::new(0x1804, 1)), Some(0x8000_0000));
    assert!(eds.has_object(0x1A04) && !eds.has_object(0x1805));
    assert_eq!(eds.object_count(), 1);
}

#[test]
fn sub_index_zero_may_hold_data() {
    let subs = var("2000sub0", "3", "DefaultValue=-9") + &var("2000sub1", "3", "");
    let eds = load(&format!("[2000]|ObjectType=9|SubNumber=2|{subs}"));
    assert_eq!((eds.integer(AT), eds.entries().count()), (Some(-9), 2));
    assert_eq!(eds.warnings, []);
}

#[test]
fn broken_structure_is_warned_of_by_line() {
    let sub = var("2000sub1", "5", "");
    for (text, lines) in [
        (format!("[2000]|SubNumber=3|{sub}"), vec![2]),
        (sub.clone(), vec![2]),
        (format!("[OptionalObjects]|1=0x6406|[2000]|{sub}"), vec![3]),
        ("[2000]|ObjectType=0x8".into(), vec![2]),
        (var("2000", "0x40", "stray words"), vec![4, 6]),
        (var("2000", "5", "[2000sub100]|DataType=7"), vec![6]),
        (var("2000", "5", "LowLimit=9|HighLimit=1"), vec![2]),
        (var("2000", "5", "LowLimit=9|DefaultValue=1"), vec![2]),
        (var("2000", "5", "[Comments|DataType=junk"), vec![6]),
    ] {
        assert_eq!(warned_lines(&load(&text)), lines, "{text}");
    }
}

#[test]
fn a_canfestival_range_type_is_its_base_type() {
    let eds = load(&var("2000", "0x00A0", "[A0sub1]|DefaultValue=3"));
    assert_eq!(eds.entry(AT).unwrap().data_type, DataType::Signed(2));
}

#[test]
fn device_information_is_read() {
    let eds = load(
        "Vendorname=V|BaudRate_500=1|BaudRate_10=0|Granularity=0x08|[DummyUsage]|Dummy0005=1|[1000]",
    );
    assert_eq!(eds.device.vendor_name.as_deref(), Some("V"));
    assert_eq!(
        eds.device.bitrates,
        [crate::can::Bitrate::new(500_000).unwrap()]
    );
    assert_eq!(
        (eds.device.granularity, eds.device.dummies),
        (Some(8), vec![5])
    );
}

#[test]
fn only_a_file_without_objects_or_past_the_limit_is_an_error() {
    let message = parse("VendorName=V", 1).unwrap_err().to_string();
    assert!(message.starts_with("t.eds: there is no object section"));
    let arrays: String = (0x2000..0x2400)
        .map(|i| format!("[{i:X}]|CompactSubObj=254|"))
        .collect();
    assert!(
        parse(&arrays, 1)
            .unwrap_err()
            .to_string()
            .contains("200000")
    );
}

#[test]
fn entries_are_found_by_name() {
    let part = |title| var(title, "7", "ParameterName=COB-ID");
    let (first, second) = (part("1400sub1"), part("1401sub1"));
    let eds = load(&format!(
        "[1400]|ParameterName=RPDO 1|{first}[1401]|{second}[1401]|ParameterName=RPDO 2"
    ));
    assert_eq!(eds.find("rpdo2.cob_id").unwrap().address.index, 0x1401);
    assert!(
        eds.find("cob id")
            .unwrap_err()
            .to_string()
            .starts_with("2 entries")
    );
    assert!(
        eds.find("COB-IT")
            .unwrap_err()
            .to_string()
            .contains("`COB-ID`?")
    );
    assert_eq!(eds.search("cob 0x1400").count(), 1);
}

#[test]
fn values_go_to_the_wire_and_back() {
    let short = DataType::Signed(2);
    assert_eq!(short.encode(&Value::Integer(-2)), Ok(vec![0xFE, 0xFF]));
    assert_eq!(
        short.decode(&[0xFE, 0xFF, 0x55, 0x55]),
        Ok(Value::Integer(-2))
    );
    assert_eq!(short.decode(&[1]), Err(ValueError::WrongSize(short, 1)));
    assert_eq!(
        short.encode(&Value::Integer(32768)),
        Err(ValueError::OutOfRange(short))
    );
    assert_eq!(
        DataType::Real32.decode(&5.2_f32.to_le_bytes()),
        Ok(Value::Real(5.2))
    );
    assert_eq!(
        DataType::VisibleString.decode(b"ab\0c"),
        Ok(Value::Text("ab".into()))
    );
    assert_eq!(
        DataType::UnicodeString.encode(&Value::Text("é".into())),
        Ok(vec![0xE9, 0])
    );
}

#[test]
fn mutated_files_never_panic() {
    let clean = [
        "CompactPDO=3|NrOfRXPDO=2|[OptionalObjects]|1=0x2000|".into(),
        var("2000", "0x0002", "DefaultValue=0xFD|LowLimit=-0x7f"),
        var("2001", "0x0007", "CompactSubObj=2|[2001Value]|1=$NODEID+1"),
        var("2002sub1", "0x0008", "DefaultValue=1.5"),
        var("2003", "0x000A", "ParameterValue=AB01"),
    ]
    .concat();
    let pieces = [
        "|",
        "[",
        "]",
        "=",
        "é",
        "-",
        "+",
        "0",
        "0x",
        "$",
        "sub",
        "\"",
        ";",
        "F",
        "1",
        "99999999999999999",
    ];
    let mut random = fastrand::Rng::with_seed(306);
    let mut warned = 0;
    for _ in 0..2000 {
        let mut text: Vec<char> = clean.chars().collect();
        for _ in 0..random.usize(1..12) {
            let at = random.usize(..text.len() - 3);
            let piece = pieces[random.usize(..pieces.len())];
            text.splice(at..at + random.usize(..3), piece.chars());
        }
        let text = String::from_iter(text);
        if let Ok(eds) = parse(&text, 5) {
            let lines = text.split('|').count() + 1;
            assert!(eds.warnings.iter().all(|w| (1..=lines).contains(&w.line)));
            warned += eds.warnings.len();
        }
    }
    assert!(warned > 2000);
}

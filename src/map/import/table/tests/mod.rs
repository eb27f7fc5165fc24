mod cells;
mod doubts;
mod scales;
mod workbooks;

use crate::map::import::Standing;
use crate::map::import::tests::{asked, notes, points, run};

const PLAIN: &str = "Boiler B-12,,,
,,,
Register,Name,Type,Factor,Unit
1,Flow,int16,10,°C
2,Heat,uint32,100,kWh
4,Reserved,uint16,1,
Settings
5,Mode,DATE,1,
x,Curve,uint16,1,
";
const PAIRS: &str = "Address;Name;Type;Unit;R/W
0;Power H;s16;0.1W;R
1;Power L;u16;0.1W;R
2;Energy low word;u16;kWh;R
3;Energy high word;u16;;R
4;Alarm limit H;u16;V;RW
5;Alarm limit L;u16;V;RW
6;Voltage high;u16;V;R
7;Voltage low;u16;V;R
8;Flow;float;l/h;R
9;;;;
10-13;Serial;ASCII;;R
14~15;Total;uint;;R
16-18;Cell;u16;mV;R
19.3;Door;;;R
19.8-11;Stage;u16;;R
";
const PDF: &str = "5.2 Input registers
No. Register address Parameter name Data type Unit Scale Access
1 0x0000 Phase A voltage U16 V 0.1 R
2 0x0001 Power factor L1 S16 0.001 R
3 0x0002 - 0x0003 Active energy total 32 bit unsigned kWh 0.01 R
since the last reset
Page 12 of 40
No. Register address Parameter name Data type Unit Scale Access
4 0x0004 Input 2 state U16 - 1 R
";
const KEPWARE: &str = "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Raw Low,Raw High,\
Scaled Low,Scaled High,Scaled Data Type,Clamp Low,Clamp High,Eng Units,Description,Negate Value
\"Tank.Level\",\"300001\",Word,1,RO,100,Linear,4000,20000,0,100,Double,0,0,\"%\",\"\",0
\"Tank.Flow\",\"300002\",Word,1,RO,100,Square Root,0,100,0,10,Double,0,0,\"\",\"\",0
\"Pump.Run\",\"000017\",Boolean,1,R/W,100,,,,,,,,,,\"\",
\"Pump.Trip\",\"400003.2\",Boolean,1,RO,100,,,,,,,,,,\"\",
\"Pump.Speed\",\"40011\",Float,1,R/W,100,,,,,,,,,,\"\",
\"Pump.Label\",\"400021.10H\",String,1,RO,100,,,,,,,,,,\"\",
\"Pump.Hours\",\"400031[2]\",DWord Array,1,RO,100,,,,,,,,,,\"\",
";
pub const SEEDS: &[&str] = &[PLAIN, PAIRS, PDF, KEPWARE];

#[test]
fn what_a_table_leaves_open_is_asked_with_previews() {
    assert_eq!(asked(PLAIN, ""), ["base", "table", "order", "scale"]);
    assert_eq!(asked(PLAIN, "table=input base=1 scale=divide"), ["order"]);
    let import = run(PLAIN, "table=input").unwrap();
    assert_eq!(import.map, None);
    let previews =
        |question: usize| import.questions[question].offers.iter().map(|offer| &offer.preview[0]).collect::<Vec<_>>();
    assert_eq!(previews(0), ["1 Flow → input register 1", "1 Flow → input register 0"]);
    assert_eq!(previews(2)[..2], ["Heat at 2: 0001 86A0 → 100000", "Heat at 2: 86A0 0001 → 100000"]);
    assert_eq!(previews(3), ["Flow: raw 1234 → 12340 °C", "Flow: raw 1234 → 123.4 °C"]);
}

#[test]
fn every_row_is_a_point_or_is_listed() {
    let picks = "table=input base=1 order=cdab scale=divide";
    assert_eq!(points(PLAIN, picks), ["input 0 i16 *0.1 [°C] Flow", "input 1 u32 CDAB *0.01 [kWh] Heat"]);
    assert_eq!(
        notes(PLAIN, picks),
        [
            "line 1: skipped \"Boiler B-12\": it is above the headings",
            "line 6: skipped \"Reserved\": it is reserved",
            "line 7: skipped \"Settings\": it does not fit the columns",
            "line 8: skipped \"Mode\": its type \"DATE\" is not understood",
            "line 9: skipped \"x Curve uint16 1\": its address \"x\" is not understood",
        ]
    );
}

#[test]
fn modicon_numbers_are_asked_about_unless_they_can_be_nothing_else() {
    let table = |first: &str, second: &str| format!("Address,Name\n{first},A\n{second},B");
    assert_eq!(asked(table("40001", "40010"), ""), ["base"]);
    assert_eq!(points(table("30001", "40010"), "base=modicon"), ["input 0 u16 A", "holding 9 u16 B"]);
    assert_eq!(points(table("40001", "40010"), "base=0 table=holding")[0], "holding 40001 u16 A");
    assert_eq!(points(table("300001", "465536"), ""), ["input 0 u16 A", "holding 65535 u16 B"]);
    assert_eq!(points(table("400000", "400001"), ""), ["holding 0 u16 A", "holding 1 u16 B"]);
    assert_eq!(points(table("4x0001", "3x0002"), ""), ["input 1 u16 B", "holding 0 u16 A"]);
    assert!(notes("Address,Name,Type\n40001,A,u16\n17,B,u16", "base=modicon")[0].contains("too short to name a table"));
}

#[test]
fn assumptions_are_stated_and_can_be_overruled() {
    let table = "Holding registers\nAddress,Name,Scale\n0x10,A,0.1";
    let import = run(table, "").unwrap();
    assert!(import.questions.iter().all(|question| matches!(question.standing, Standing::Assumed { .. })));
    assert_eq!(import.questions.len(), 3);
    assert_eq!(points(table, ""), ["holding 16 u16 *0.1 A"]);
    assert_eq!(points(table, "table=input base=1 scale=divide"), ["input 15 u16 *10 A"]);
}

#[test]
fn hex_with_no_mark_is_recognised_or_asked_about() {
    let table = |addresses: &str| format!("Address,Name\n{},x", addresses.replace(' ', ",x\n"));
    let last = |addresses, picks: &str| points(table(addresses), &format!("table=input base=0 {picks}")).pop().unwrap();
    assert_eq!(last("0008 000A 0010", ""), "input 16 u16 x");
    assert_eq!(last("0008 0009 0010", ""), "input 10 u16 x");
    assert_eq!(asked(table("0001 0020"), "table=input base=0"), ["radix"]);
    assert_eq!(last("0001 0020", "radix=hex"), "input 32 u16 x");
    assert_eq!(points("Адрес (hex);Параметр\n20;x", "table=input"), ["input 32 u16 x"]);
}

#[test]
fn two_spellings_of_an_address_settle_its_base_and_table() {
    let both = "Register,Address,Description,Type\n3000,2999,Current,INT16U\n3002,3001,Voltage,INT16U";
    assert_eq!(points(both, "table=holding base=1"), ["holding 2999 u16 Current", "holding 3001 u16 Voltage"]);
    let rows: String = (1..=5).map(|number| format!("3000{number};000{};V{number}\n", number - 1)).collect();
    let modicon = format!("Modicon;Start address;Name\n{rows}30011;000B;Wrong");
    assert_eq!(points(&modicon, "")[4], "input 4 u16 V5");
    assert!(notes(&modicon, "").last().unwrap().ends_with("its addresses 000B and 30011 disagree"));
}

#[test]
fn pairs_ranges_and_bits() {
    assert_eq!(
        points(PAIRS, "table=holding order=abcd"),
        [
            "holding 0 i32 *0.1 [W] Power",
            "holding 2 u32 CDAB [kWh] Energy",
            "holding 4 u16 [V] rw Alarm limit H",
            "holding 5 u16 [V] rw Alarm limit L",
            "holding 6 u16 [V] Voltage high",
            "holding 7 u16 [V] Voltage low",
            "holding 8 f32 [l/h] Flow",
            "holding 10 string x4 Serial",
            "holding 14 u32 Total",
            "holding 16 u16 [mV] Cell 1",
            "holding 17 u16 [mV] Cell 2",
            "holding 18 u16 [mV] Cell 3",
            "holding 19 bool b3 Door",
            "holding 19 u16 b8-11 Stage",
        ]
    );
}

#[test]
fn headings_in_four_languages() {
    let tables = [
        "Reg. No.;Signal name;Function code;Format;Length (bytes);Resolution;Units;Read/Write;Remarks\n0;A;03/06;Int;2;0,1;V;R/W;",
        "№;Адрес регистра;Наименование;Код функции;Тип данных;Делитель;Ед. изм.;Доступ\n1;0;A;0x03;int16;10;V;чтение/запись",
        "Adresse;Bezeichnung;Registertyp;Datentyp;Nachkommastellen;Einheit;Zugriff\n0;A;Halteregister;S16;1;V;Lesen/Schreiben",
        "序号；寄存器地址；参数名称；功能码；数据类型；单位；属性\n1；0000H；A；03H；有符号16位；0.1V；读写",
    ];
    for table in tables {
        assert_eq!(points(table.replace('；', ","), ""), ["holding 0 i16 *0.1 [V] rw A"], "{table}");
    }
}

#[test]
fn titles_and_new_headings_start_new_tables() {
    let manual = "Coils (FC 01)\nAddress\tName\n0\tPump\n\nInput registers\nName\tAddress\tType\tValues\n\
        State\t0\tu16\t\"0=Off\n1=On\"\nHolding registers\nLimit\t0\ts16\t-5...50";
    assert_eq!(
        points(manual, "table=discrete"),
        ["coil 0 bool Pump", "input 0 u16 {0=Off,1=On} State", "holding 0 i16 Limit"]
    );
    assert_eq!(run(manual, "").unwrap().map.unwrap().points()[2].range_text().unwrap(), "-5 to 50");
}

#[test]
fn headings_on_two_rows_and_bits_under_their_register() {
    let table = "Address,,Name,Bit,Type\nDec,Hex,,,\n16,10,Status,,u16\n,,Running,0,\n,,Stage,4-6,\n32,20,Speed,,u16";
    assert_eq!(
        points(table, "table=input"),
        ["input 16 u16 Status", "input 16 bool b0 Running", "input 16 u16 b4-6 Stage", "input 32 u16 Speed"]
    );
}

#[test]
fn text_copied_from_a_pdf() {
    assert_eq!(
        points(PDF, "order=abcd"),
        [
            "input 0 u16 *0.1 [V] Phase A voltage",
            "input 1 i16 *0.001 Power factor L1",
            "input 2 u32 *0.01 [kWh] Active energy total",
            "input 4 u16 Input 2 state",
        ]
    );
    assert_eq!(notes(PDF, "order=abcd").iter().filter(|note| note.contains("skipped")).count(), 3);
    let headless = "30001 Phase 1 volts Float V\n30007 Phase 1 current Float A\n30031 Power factor Float";
    assert_eq!(
        points(headless, "base=modicon order=abcd"),
        ["input 0 f32 [V] Phase 1 volts", "input 6 f32 [A] Phase 1 current", "input 30 f32 Power factor"]
    );
}

#[test]
fn markdown_and_cells_without_headings() {
    let markdown = "| Address | Name | Type |\n|---|:--|---|\n| `0x01` | **Level** | int16_t |";
    assert_eq!(points(markdown, "table=input"), ["input 1 i16 Level"]);
    let cells = "1\tLevel\t100\tint16\t0.1\tm\n2\tFlow\t101\tuint16\t0.1\tl/h";
    assert_eq!(points(cells, "table=input base=0")[0], "input 100 i16 [m] Level");
    assert_eq!(notes(cells, "table=input base=0")[0], "check: columns not used: A, E");
    assert_eq!(points(cells, "table=input base=0 E=multiplier")[0], "input 100 i16 *0.1 [m] Level");
}

#[test]
fn a_column_of_yes_and_no_makes_points_writable_only_if_its_heading_says_so() {
    let table = "Address,Name,Retained\n0,A,yes\n1,B,no";
    assert_eq!(points(table, "table=holding"), ["holding 0 u16 A", "holding 1 u16 B"]);
    assert_eq!(notes(table, "table=holding")[0], "check: columns not used: C Retained");
    assert_eq!(points(table.replace("Retained", "Writable"), "table=holding")[0], "holding 0 u16 rw A");
    let both = "Адрес;Параметр;Чтение;Запись\n0;A;да;нет\n1;B;да;да";
    assert_eq!(points(both, "table=holding"), ["holding 0 u16 A", "holding 1 u16 rw B"]);
    assert_eq!(points("Address,Name,Mode\n0,A,1", "table=holding"), ["holding 0 u16 A"]);
}

#[test]
fn a_type_in_two_columns() {
    let table = "Address,Name,Type,Format\n0,A,Integer,Unsigned\n1,B,Word,Signed\n2,C,Word,BCD\n3,D,Signed,DWORD\n\
        5,E,S16,Hex\n6,F,Signed,";
    assert_eq!(
        points(table, "table=input order=abcd"),
        ["input 0 u16 A", "input 1 i16 B", "input 2 bcd16 C", "input 3 i32 D", "input 5 i16 E", "input 6 i16 F"]
    );
}

#[test]
fn a_stray_quote_loses_no_rows() {
    let table = "Address,Name\n0,\"Pipe\n1,Valve\n2,\"Tank, upper\"\n3,Pump";
    assert_eq!(points(table, "table=coil").len(), 4);
}

#[test]
fn scales_that_cannot_be_trusted_skip_their_rows() {
    let table = "Address;Name;Divisor;Unit\n0;A;10;0.1V\n1;B;10;0.01V\n2;C;1.000;V\n3;D;A_SF;A\n4;E;0;A";
    let unclear = "Address;Name;Divisor\n0;A;10\n2;C;1.000";
    assert_eq!(points(table.replace("2;C;1.000;V\n", ""), "table=input"), ["input 0 u16 *0.1 [V] A"]);
    assert!(notes(unclear, "table=input").last().unwrap().contains("for decimals or for thousands"));
    let exponents = "Address,Name,SF\n0,A,-1\n1,B,0\n2,C,1";
    assert_eq!(
        points(exponents, "table=input scale=exponent"),
        ["input 0 u16 *0.1 A", "input 1 u16 B", "input 2 u16 *10 C"]
    );
}

#[test]
fn ranges_can_show_that_a_factor_divides() {
    let table = "Address,Name,Type,Scale factor,Range\n0,A,uint16,100,0 to 655.35\n1,B,int16,10,";
    assert_eq!(points(table, "table=input"), ["input 0 u16 *0.01 A", "input 1 i16 *0.1 B"]);
}

#[test]
fn kepware_tags() {
    assert_eq!(asked(KEPWARE, ""), ["order"]);
    assert_eq!(
        points(KEPWARE, "order=cdab"),
        [
            "coil 16 bool rw Pump.Run",
            "input 0 u16 *0.00625 -25 [%] Tank.Level",
            "holding 2 bool b2 Pump.Trip",
            "holding 10 f32 CDAB rw Pump.Speed",
            "holding 20 string x5 Pump.Label",
            "holding 30 u32 CDAB Pump.Hours 1",
            "holding 32 u32 CDAB Pump.Hours 2",
        ]
    );
    assert_eq!(
        notes(KEPWARE, "order=cdab"),
        ["line 3: skipped \"Tank.Flow\": its scaling \"Square Root\" is not linear"]
    );
}

#[test]
fn masteropc_tags() {
    let table = "Name;Address;DataType;Access;ByteOrder;Region;Comment\nT;0;int16;ReadOnly;10325476;INPUT_REGISTERS;\n\
        SP;2;Float;ReadWrite;10325476;HOLDING_REGISTERS;\nPV;4;Float;ReadOnly;32105476;HOLDING_REGISTERS;\n\
        Run;0;bool;ReadWrite;10325476;COILS;";
    assert_eq!(
        points(table, ""),
        ["coil 0 bool rw Run", "input 0 i16 T", "holding 2 f32 CDAB rw SP", "holding 4 f32 PV"]
    );
}

#[test]
fn nibe_exports() {
    let series_s = "Title\tRegister type\tRegister\tDivision factor\tUnit\tSize of variable\tMin value\tMax value\tDefault value\n\
        Outdoor\tMODBUS_INPUT_REGISTER\t1\t10\t°C\t2\t0\t0\t0\nHours\tMODBUS_INPUT_REGISTER\t1087\t1\th\ts32\t0\t0\t0\n\
        Stop\tMODBUS_HOLDING_REGISTER\t56\t10\t°C\t2\t50\t700\t500";
    assert_eq!(
        points(series_s, ""),
        ["input 1 i16 *0.1 [°C] Outdoor", "input 1087 i32 CDAB [h] Hours", "holding 56 i16 *0.1 [°C] Stop"]
    );
    assert_eq!(run(series_s, "").unwrap().map.unwrap().points()[2].raw_range, Some((50, 700)));
    let manager = b"ModbusManager 1.0.9\n20200101\nProduct: F1\nDatabase: 1\nTitle;Info;ID;Unit;Size;Factor;Min;Max;Default;Mode\n\
        \"Outdoor\";\"\";40004;\"\xB0C\";s16;10;0;0;0;R;\n\"Mode\";\"0=Eco 1=Lux\";47041;\"\";s8;1;0;0;1;R/W;";
    assert_eq!(asked(manager, ""), ["base"]);
    assert_eq!(
        points(manager, "base=modicon"),
        ["holding 3 i16 *0.1 [°C] Outdoor", "holding 7040 i8 rw {0=Eco,1=Lux} Mode"]
    );
}

#[test]
fn victron_attributes() {
    let table = "com.victronenergy.tank,/Level,d,%,30,uint16,10,R\ncom.victronenergy.tank,/Mode,u,0=Off;1=On,31,uint16,0,W\n\
        com.victronenergy.pump,/Level,d,seconds,40,int32,0.01,R\ncom.victronenergy.pump,/Serial,s,,42,string[7],1,R";
    assert_eq!(
        points(table, ""),
        [
            "holding 30 u16 *0.1 [%] /Level (com.victronenergy.tank)",
            "holding 31 u16 rw {0=Off,1=On} /Mode",
            "holding 40 i32 *100 [seconds] /Level (com.victronenergy.pump)",
            "holding 42 string x7 /Serial",
        ]
    );
}

#[test]
fn a_size_after_a_type_does_not_pass_for_a_count() {
    let table = "Address;Name;Type\n0;Flow;Float(4)\n2;Cell;INT[2]\n4;Mode;INT";
    let picks = "table=input base=0 order=abcd";
    assert_eq!(points(table, picks), ["input 2 i16 Cell 1", "input 3 i16 Cell 2", "input 4 i16 Mode"]);
    assert!(notes(table, picks)[0].starts_with("line 2: skipped \"Flow\": its type seems to stand for 4 values"));
}

#[test]
fn a_range_below_zero_makes_a_row_with_no_type_signed() {
    let table = "Address;Name;Type;Range\n0;Outside;;-40...80\n1;Level;;0...100\n2;Inside;WORD;-40...80";
    assert_eq!(points(table, "table=input"), ["input 0 i16 Outside", "input 1 u16 Level", "input 2 u16 Inside"]);
    assert!(notes(table, "table=input").last().unwrap().ends_with("its range goes below 0, but its type is unsigned"));
}

#[test]
fn a_precision_in_digits_is_no_multiplier() {
    let table = |cell: &str| points(format!("地址;名称;精度\n0;温度;{cell}"), "table=input");
    assert_eq!([table("0.1"), table("2")], [["input 0 u16 *0.1 温度"], ["input 0 u16 温度"]]);
}

#[test]
fn what_may_be_a_scale_or_half_a_value_is_pointed_out() {
    let table = "Address;Name;Type;Notes\n0;Voltage;int16;Weight: Volt*10\n1;Room (0,1°C);int16;\n\
        2;Output;int16;100% at 10V, see 0x10\n3;Current low;uint16;\n4;Current high;uint16;\n\
        5;Alarm low;uint16;\n6;Alarm high;uint16;";
    assert_eq!(
        notes(table, "table=input"),
        [
            "line 2: check \"Voltage\": its text has \"Volt*10\", which may be a scale; none is applied",
            "line 3: check \"Room (0,1°C)\": its text has \"0,1°C\", which may be a scale; none is applied",
            "line 5: check \"Current low\": it and the next row may be the halves of one value, but are read as two",
        ]
    );
}

#[test]
fn a_meter_manuals_short_headings_and_a_range_in_brackets_are_read() {
    let table = "Quantity;Start reg (Hex);Size;Res.;Data type;RD/WR;Scope\nEnergy;5000;4;0,01;Signed;RD;\n\
        Zone;5B00;1;1;Signed;RD/WR;[-720, 840]\nMode;5B01;1;1;Enum 3;RD;see table 4";
    let picks = "table=holding order=abcd";
    assert_eq!(
        points(table, picks),
        ["holding 20480 i64 *0.01 Energy", "holding 23296 i16 rw Zone", "holding 23297 u16 Mode"]
    );
    let map = run(table, picks).unwrap().map.unwrap();
    assert_eq!([map.points()[1].notes(), map.points()[2].notes()], ["-720 to 840", "see table 4"]);
}

#[test]
fn a_column_of_signs_completes_the_types() {
    let table =
        |heading: &str, yes: &str, no: &str| format!("Address;Name;Type;{heading}\n0;A;Word;{yes}\n1;B;Long;{no}");
    for table in [table("Sign", "S", "U"), table("Signed", "yes", "no"), table("Vorzeichen", "ja", "nein")] {
        assert_eq!(points(table, "table=input order=abcd"), ["input 0 i16 A", "input 1 u32 B"]);
    }
    assert_eq!(points(table("Sign", "I", "P"), "table=input order=abcd"), ["input 0 u16 A", "input 1 i32 B"]);
}

#[test]
fn the_bits_of_a_long_value_count_within_all_of_it() {
    let under = "Address;Bit;Name;Type\n0;;Status;u32\n;0;Online;bool\n;17;Overload;bool\n2;;Mode;u16\n;1;Auto;bool";
    assert_eq!(
        points(under, "table=input order=cdab"),
        [
            "input 0 u32 CDAB Status",
            "input 0 u32 b0 CDAB Online",
            "input 0 u32 b17 CDAB Overload",
            "input 2 u16 Mode",
            "input 2 bool b1 Auto"
        ]
    );
    let dotted = "Address;Name;Type\n0;Status;u32\n0.1;Online;bool";
    assert_eq!(points(dotted, "table=input order=abcd")[1], "input 0 bool b1 Online");
    let alone = "Address;Registers;Bit;Name;Type\n0;2;0;Online;bool\n0;2;17;Overload;bool";
    assert_eq!(points(alone, "table=input order=abcd"), ["input 0 u32 b0 Online", "input 0 u32 b17 Overload"]);
}

#[test]
fn an_order_that_is_not_understood_is_pointed_out() {
    let table = "Address;Name;Type;Byte order\n0;A;float;CDAB\n2;B;float;Little endian";
    assert!(notes(table, "table=input order=abcd")[0].starts_with("line 3: check \"B\": its order \"Little endian\""));
}

#[test]
fn a_title_may_name_its_table_by_function() {
    let table = "Measurements (function 04)\nAddress;Name\n0;A\nSettings, function code 0x03\n0;B";
    assert_eq!(points(table, ""), ["input 0 u16 A", "holding 0 u16 B"]);
}

#[test]
fn labels_forbid_other_values_only_as_a_list() {
    let table = "Address|Name|Values|Access\n0|Delay|0=disabled\n1|Baud|0 - 2400<br>1 - 4800<br>2 - 9600\n\
        2|Reset|1=reset|RW\n3|Id|1~247 (0=broadcast)";
    assert_eq!(points(table, "table=input")[1], "input 1 u16 {0=2400,1=4800,2=9600} Baud");
    let map = run(table, "table=holding").unwrap().map.unwrap();
    assert_eq!([0, 1, 2].map(|index| map.points()[index].is_closed_enum()), [false, true, true]);
    assert_eq!(map.points()[3].notes(), "1~247 (0=broadcast)");
}

#[test]
fn no_break_spaces_separate_words_too() {
    assert_eq!(points(PDF.replace(' ', "\u{A0}"), "order=abcd"), points(PDF, "order=abcd"));
}

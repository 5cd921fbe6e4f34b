//! Statements as people save them. The books are empty, so `compare` lists the sum of each id.

use encoding_rs::{WINDOWS_1250, WINDOWS_1252};
use serde_json::Value;

use crate::harness::{Db, Ran, Service};

fn reader() -> Service {
    let s = Service::new(&Db::migrated(), "");
    s.cli(&["replay"]).succeeded();
    s
}

/// The sums and the notes on rows, or the error.
fn read_as(s: &Service, bytes: &[u8], flags: &str) -> String {
    let command = format!("compare pagsmile - --month 2026-01 --json {flags}");
    let ran = Ran::of(&mut s.command(&Vec::from_iter(command.split(' '))), bytes);
    let Ok(said) = serde_json::from_str::<Value>(&ran.out) else { return ran.err.replace("payhook: -: ", "") };
    let sum = |row: &Value| {
        let sum: bigdecimal::BigDecimal = row["statement"].as_str().unwrap().parse().unwrap();
        format!("{}={}", row["id"].as_str().unwrap(), sum.normalized().to_plain_string())
    };
    let notes = said["notes"].as_array().unwrap().iter().filter_map(Value::as_str).filter(|note| note.contains("line"));
    Vec::from_iter(said["differences"].as_array().unwrap().iter().map(sum).chain(notes.map(String::from))).join(" ")
}

const COLUMNS: &str = "--id-column id --amount-column amount";

fn read(s: &Service, text: &str) -> String {
    read_as(s, text.as_bytes(), COLUMNS)
}

#[test]
fn a_statement_says_the_same_however_it_was_saved() {
    const PLAIN: &str = "id,amount\nb,1250.50\na,100\nb,-30\n";
    let s = reader();
    for text in [
        PLAIN,
        "\u{feff}ID,Amount\r\nb,\"1,250.50\"\r\n\r\n,\r\na,100\r\nb,(30.00)",
        "id;amount\rb;1.250,50\ra;100,00\rb;30,00-\r",
        "sep=|\nStatement for \"January\n\nday|Amount | Id \n1|R$ 1 250,50|b\n2|+100|=\"a\"\n3|\u{2212}R$ 30|'b\n",
        "note\tid\tamount\t\n\"two\nlines\"\tb\t1'250.50 CHF\t\nnote\tid\tamount\n\t a \t100\n\tb\t-30 CHF\n",
    ] {
        assert_eq!(read(&s, text), "a=100 b=1220.5", "{text:?}");
    }
    assert_eq!(read(&s, "id;amount\na;12,34,567.5\nb;-.50\nc;US$ -1\nd;kr.50"), "a=1234567.5 b=-0.5 c=-1 d=50");
    let utf16 = Vec::from_iter("\u{feff}".encode_utf16().chain(PLAIN.encode_utf16()).flat_map(u16::to_le_bytes));
    assert_eq!(read_as(&s, &utf16, COLUMNS), "a=100 b=1220.5");
    let western = WINDOWS_1252.encode("TRANSAÇÃO;Valor\nJoão;5,00 €").0;
    assert_eq!(read_as(&s, &western, "--id-column Transação --amount-column valor"), "João=5");
    let central = WINDOWS_1250.encode("Płatność;Kwota\nżółć;5,00 zł").0;
    assert_eq!(read_as(&s, &central, "--id-column płatność --amount-column kwota"), "żółć=5");

    let late =
        [format!("id,amount,note\n{}", "a,0,x\n".repeat(50_000)).as_bytes(), b"b,1,Jo\xe3o\nJo\xe3o,2,"].concat();
    assert!(read_as(&s, &late, COLUMNS).starts_with("line 50003: it is not UTF-8"));
    assert_eq!(read_as(&s, &late, &format!("{COLUMNS} --encoding latin1")), "João=2 b=1");
}

#[test]
fn a_total_is_known_by_its_sum_and_every_row_that_is_not_compared_is_named() {
    const TOTALS: &str = "Taken for totals, and not compared:";
    let s = reader();
    for (rows, expected) in [
        ("a1,1\nb1,2\nSumme:,3", format!("a1=1 b1=2 {TOTALS} line 4.")),
        ("Total,3\na1,1\nb1,2", format!("a1=1 b1=2 {TOTALS} line 2.")),
        ("a1,1\n,1\nb1,2\nc1,3\n,5\n\n,6", format!("a1=1 b1=2 c1=3 {TOTALS} lines 3, 6, 8.")),
        ("a1,1,today\nTotal,1,", format!("a1=1 {TOTALS} line 3.")),
        ("a1,1 EUR\nb1,2 USD\n,1 EUR\n,2 USD", format!("a1=1 b1=2 {TOTALS} lines 4, 5.")),
        ("a1,1\nb1,2\nTotal,4", "Total=4 a1=1 b1=2".into()),
        ("a1,1\nb1,2\nGrand Hotel 12,3", "Grand Hotel 12=3 a1=1 b1=2".into()),
        ("ana,1\nrui,1", "ana=1 rui=1".into()),
        ("a,1\nb,\nPrinted today", "a=1 Not compared, for having no amount: lines 3, 4.".into()),
        ("a,1\n,-0.35", "(no id) line 3=-0.35 a=1".into()),
    ] {
        assert_eq!(read(&s, &format!("id,amount,day\n{rows}")), expected);
    }
}

#[test]
fn an_amount_that_could_be_read_two_ways_is_settled_by_the_others_or_by_a_flag() {
    let s = reader();
    assert_eq!(read(&s, "id;amount\na;1.250\nb;0,5"), "a=1250 b=0.5");
    assert_eq!(read(&s, "id;amount\na;1.250\nb;0.125"), "a=1.25 b=0.125");
    let with = |text: &str, mark| read_as(&s, text.as_bytes(), &format!("{COLUMNS} --decimal {mark}"));
    assert_eq!(["comma", "point"].map(|mark| with("id;amount\na;7\nb;1.250", mark)), ["a=7 b=1250", "a=7 b=1.25"]);
    assert!(with("id;amount\na;1,5", "point").starts_with("line 2: \"1,5\" fits only --decimal comma"));
}

#[test]
fn what_cannot_be_read_for_certain_is_refused_in_a_short_message_with_its_line() {
    let s = reader();
    let long = "9x".repeat(400_000);
    for (text, expected) in [
        ("title\r\n\r\nid,amount\r\n\r\na,100,50\r\n", "line 5: it has more cells than the header"),
        ("id;amount\na;1.5\nb;1,5", "line 2 has \"1.5\" and line 3 has \"1,5\""),
        ("id;amount;note\na;1;x\nb;2;\"never closed\nc;3;x", "line 3: a quote is not closed"),
        ("id;amount;Amount\na;1;2", "line 1: two columns are named"),
        (
            "January\nId;Value\na;1",
            "none of the first 100 lines has all of the columns \"id\", \"amount\"; the likeliest header has \"id\", \"value\"",
        ),
        ("", "the file is empty"),
        (&format!("id,amount\n\"{long}{long}\",1\n"), "line 2: a quote is not closed, or"),
        (&format!("id,amount\na,{long}"), "line 2: \"9x9x"),
        (&format!("id,amount\n{long},1"), "line 2: \"9x9x"),
    ] {
        let said = read(&s, text);
        assert!(said.starts_with(expected) && said.len() < 300, "{said:.300}");
    }
    for text in ["1,25,0", "12,34.5", "--1", "(-1)", "1.2E+3", "1 2", "5%", "1.5k", "30 D", "30 DEB", "2026-01-31"] {
        assert!(read(&s, &format!("id;amount\na;{text}")).starts_with(&format!("line 2: {text:?} is not an amount")));
    }
    let fees = read_as(&s, b"id,amount,fee\na,5,1\nb,-5,-1\nc,5,-1", &format!("{COLUMNS} --fee-column fee"));
    assert!(fees.starts_with("the fee is positive on line 2 and negative on line 4"), "{fees}");
}

#[test]
fn any_rows_give_sums_or_a_message_that_names_a_line() {
    let (s, mut random, letters) =
        (reader(), fastrand::Rng::with_seed(1), Vec::from_iter("-a110.,;;\"'=()€é \r\n\n".chars()));
    for _ in 0..60 {
        let rows = String::from_iter((0..random.usize(..30)).map(|_| random.choice(&letters).unwrap()));
        let said = read(&s, &format!("id;amount\n{rows}"));
        assert!(!said.contains('\n') || said.starts_with("line "), "{rows:?}: {said}");
    }
}

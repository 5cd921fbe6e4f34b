use serde_json::{Value, json};

use super::{january, on};
use crate::{
    harness::{Db, Ran, Service},
    manual::blocks,
    providers::{shipped::with_key, stripe},
};

fn compare(service: &Service, flags: &str, statement: &str) -> Ran {
    let args =
        Vec::from_iter(["compare", "pagsmile", "-", "--amount-column", "valor"].into_iter().chain(flags.split(' ')));
    Ran::of(&mut service.command(&args), statement.as_bytes())
}

#[test]
fn a_statement_agrees_only_if_each_ids_sum_does() {
    let service = january();
    service.deliver([&on("2026-01-05T12:00", "forged", "SUCCESS").hook()]);
    let forged = service.db.sql("select id from payhook.events where order_ref = 'forged'");
    service.cli(&["void", &forged, "--note", "forged"]).succeeded();

    let whole = "Extrato\r\nId;Pedido;Valor\r\npboleto;boleto;100,00\r\nppix;pix;1.250,50\r\nppix;pix;-30,00\r\nTotal;Total;1.320,50\r\n";
    for key in ["--id-column id", "--ref-column PEDIDO"] {
        let out = compare(&service, &format!("--from 2026-01-01 {key}"), whole).succeeded();
        assert!(
            out.contains("Taken for totals, and not compared: line 6.\n") && out.ends_with("2 agree and 0 differ.\n"),
            "{out}"
        );
    }
    service.deliver([&on("2026-01-06T12:00", "unlisted", "SUCCESS").hook()]);
    let statement = "id,valor\nppix,1250.05\npboleto,-100\n\u{1b}[2J,5\n";
    let flags = "--month 2026-01 --id-column id --currency brl";
    let out = compare(&service, flags, statement).failed_naming("the books differ").out;
    let expected = "\
id         currency       statement           books      difference
\\u001b[2J  BRL                    5               0               5  only in the statement
pboleto    BRL                 -100          100.00         -200.00  the signs differ
ppix       BRL              1250.05         1250.50           -0.45  the sums differ
punlisted  BRL                    0          100.00         -100.00  only in the books

Compared
  currency  gross    fees  net
  BRL       1155.05  0     1155.05

From 2026-01-01 to 2026-01-31 (America/Sao_Paulo), 0 agree and 4 differ.
";
    assert_eq!(out, expected);
}

#[test]
fn what_would_give_a_wrong_list_gives_a_message() {
    let service = january();
    let in_dollars =
        on("2026-01-09T12:00", "pix", "SUCCESS").set("trade_no", "2900000000123456789").set("currency", "USD");
    service.deliver([&in_dollars.hook()]);
    for (flags, statement, cause) in [
        ("--id-column id", "id,valor\n2.9E+18,100", "line 2: a spreadsheet has read an id as a number"),
        ("--id-column id", "id,valor\nppix,1.250", "line 2: \"1.250\" can be read in two ways"),
        ("--id-column id", "PK\u{3}\u{4}\u{14}\0", "save the sheet as CSV"),
        ("--id-column id --account eu", "id,valor\nppix,1", "no account is pagsmile.eu"),
    ] {
        assert_eq!(compare(&service, &format!("--month 2026-01 {flags}"), statement).failed_naming(cause).out, "");
    }
    let by_ref = compare(&service, "--month 2026-01 --ref-column id", "id,valor\nboleto,100\npix,1350.50");
    assert!(by_ref.failed_naming("differ").out.contains("the currencies differ"));
    let rounded = compare(&service, "--month 2026-01 --id-column id", "id,valor\n2900000000123450000,100");
    assert!(rounded.failed_naming("no spreadsheet has changed the ids").out.contains("2900000000123456789"));
}

#[test]
fn another_currency_never_agrees() {
    let service = january();
    service.deliver([&on("2026-01-09T12:00", "mx", "SUCCESS").amount("900").set("currency", "MXN").hook()]);
    for (flags, rows, agrees) in [
        ("--currency mxn", "pmx,900,", true),
        ("--currency MXN", "pmx,900 USD,", false),
        ("--currency MXN", "pmx,€900,", false),
        ("--currency-column c", "pmx,900,mxn\nppix,R$ 1250.50,\npboleto,100 BRL,BRL", true),
        ("--currency-column c", "pmx,900,BRL\nppix,1250.50,BRL\npboleto,100,BRL", false),
    ] {
        let ran = compare(&service, &format!("--month 2026-01 --id-column id {flags}"), &format!("id,valor,c\n{rows}"));
        assert_eq!((ran.ok, ran.out.contains("the currencies differ")), (agrees, !agrees), "{ran:?}");
    }
}

/// Runs the manual's command for a provider, and gives its totals, settlements and skipped lines.
fn as_the_manual_says(s: &Service, provider: &str, report: &str) -> Vec<String> {
    let commands = blocks(include_str!("../../docs/books.md"), "sh").concat().replace("\\\n", "");
    let command = commands.lines().find(|line| line.contains(provider)).unwrap().replace("2026-01", "2023-11");
    std::fs::write(s.path("report.csv"), report).unwrap();
    let said: Value = serde_json::from_str(&s.shell(&format!("{command} --json")).succeeded()).unwrap();
    let rows = ["totals", "settlements", "skipped"].into_iter().flat_map(|key| said[key].as_array().unwrap());
    let words = |row: &Value| {
        let keys = ["settlement", "type", "currency", "gross", "fees", "net", "amount"];
        Vec::from_iter(keys.into_iter().filter_map(|key| row[key].as_str())).join(" ")
    };
    rows.map(words).collect()
}

#[test]
fn stripes_report_agrees_by_its_own_ids_even_after_a_prune() {
    use stripe::{STRIPE, event, hook, paid};
    let s = Service::start(STRIPE);
    let taken = json!([{ "id": "txn_5", "amount": -10000, "currency": "brl" }]);
    let events = [
        paid("a"),
        event("a", "charge.succeeded", json!({ "balance_transaction": "txn_1" })),
        event(
            "a",
            "refund.created",
            json!({ "id": "re_1", "amount": 3000, "status": "succeeded", "balance_transaction": "txn_2" }),
        ),
        paid("b"),
        event("b", "charge.updated", json!({ "balance_transaction": "txn_3" })),
        event("c", "payment_intent.succeeded", json!({ "latest_charge": "py_c" })),
        event(
            "c",
            "charge.dispute.created",
            json!({ "id": "du_1", "status": "needs_response", "balance_transactions": taken }),
        ),
    ];
    s.deliver(&events.each_ref().map(hook));
    s.cli(&["prune", "--older-than", "0s"]).succeeded();
    s.cli(&["erase", "--order", "b"]).succeeded();
    s.cli(&["replay"]).succeeded();
    let report = "automatic_payout_id,balance_transaction_id,currency,gross,fee,net,reporting_category
po_1,txn_1,brl,100.00,3.00,97.00,charge
po_1,txn_2,brl,-30.00,0.00,-30.00,refund
po_2,txn_3,brl,100.00,3.00,97.00,charge
po_2,py_c,brl,100.00,3.00,97.00,charge
po_2,txn_5,brl,-100.00,15.00,-115.00,dispute
po_2,txn_6,brl,0.00,-1.00,1.00,other_adjustment
po_2,txn_7,brl,-2.00,0.00,-2.00,fee
";
    let expected =
        ["BRL 170.00 23.00 147.00", "po_1 BRL 70.00 3.00 67.00", "po_2 BRL 100.00 20.00 80.00", "fee BRL -2.00"];
    assert_eq!(as_the_manual_says(&s, "stripe", report), expected);
    assert_eq!(as_the_manual_says(&s, "stripe", &report.replace("txn_2", "re_1").replace("txn_5", "du_1")), expected);

    let void = s.db.sql("select id from payhook.events where provider_status = 'charge.updated'");
    s.cli(&["void", &void, "--note", "Forged"]).succeeded();
    let flags = "compare stripe report.csv --month 2023-11 --id-column balance_transaction_id --amount-column gross";
    assert!(s.shell(&format!("payhook {flags}")).failed_naming("differ").out.contains("txn_3"));
}

#[test]
fn fees_as_lines_and_amounts_with_no_sign_agree() {
    let declarations = [include_str!("../../config/checkout-com.toml"), include_str!("../../config/razorpay.toml")];
    let s = Service::new(&Db::migrated(), &declarations.map(with_key).concat());
    let checkout = |kind, amount| json!({ "type": kind, "created_on": "2023-11-14T10:00:00Z", "data": { "id": "pay_a", "action_id": "act_1", "amount": amount, "currency": "GBP" } });
    s.import(
        "checkout-com",
        format!("{}{}", checkout("payment_captured", 10000), checkout("payment_refunded", 2500)).as_bytes(),
    )
    .succeeded();
    let report = "Payment ID,Breakdown Type,Processing Currency,Processing Currency Amount,Payout ID
pay_a,Capture,GBP,100.00,00CFJU
pay_a,Scheme Fixed Fee,GBP,-0.03215,00CFJU
pay_declined,Authorization Fixed Fee,GBP,-0.10,00CFJU
pay_a,Rolling Reserve Deduction,GBP,-5,00CFJU
pay_a,Refund,GBP,-25.00,00CFJV
pay_a,Interchange Variable Fee,GBP,0.02,00CFJV
";
    let expected = [
        "GBP 75.00 0.11215 74.88785",
        "00CFJU GBP 100.00 0.13215 99.86785",
        "00CFJV GBP -25.00 -0.02 -24.98",
        "rolling reserve deduction GBP -5",
    ];
    assert_eq!(as_the_manual_says(&s, "checkout-com", report), expected);

    let payment = json!({ "entity": { "id": "pay_1", "amount": 50000, "currency": "INR" } });
    let refund = json!({ "entity": { "id": "rfnd_1", "payment_id": "pay_1", "amount": 10000, "currency": "INR", "status": "processed" } });
    for (kind, payload) in
        [("payment.captured", json!({ "payment": payment })), ("refund.processed", json!({ "refund": refund }))]
    {
        s.import(
            "razorpay",
            json!({ "event": kind, "created_at": 1_700_000_000, "payload": payload }).to_string().as_bytes(),
        )
        .succeeded();
    }
    let report = "entity_id,type,debit,credit,amount,currency,fee,settlement_id
pay_1,payment,0,488.20,500.00,INR,11.80,setl_1
rfnd_1,refund,100.00,0,100.00,INR,0,setl_1
";
    assert_eq!(
        as_the_manual_says(&s, "razorpay", report),
        ["INR 400.00 11.80 388.20", "setl_1 INR 400.00 11.80 388.20"]
    );
}

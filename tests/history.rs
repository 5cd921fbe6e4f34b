//! `payhook history`: years of an earlier system's payments.

use std::{fs, process::Stdio};

use rustix::process::Signal;

use crate::{
    configuration::as_people_save,
    harness::{
        Process, Ran, Service, eventually,
        wire::{Sender::*, now_s},
    },
};

pub const HEAD: &str = "provider,payment_id,order_ref,state,amount,currency,occurred_at,id,total\n";

pub fn history(s: &Service, text: impl AsRef<[u8]>, more: &[&str]) -> Ran {
    fs::write(s.path("history.csv"), text).unwrap();
    s.cli(&[&["history", s.path("history.csv").to_str().unwrap()], more].concat())
}

fn books(s: &Service) -> String {
    s.db.sql("select order_ref, kind, amount, (occurred_at at time zone 'UTC')::date from payhook.movements order by 1, 4, 2")
}

#[test]
fn the_manuals_commands_bring_in_orders_and_books_and_tell_nobody() {
    let s = Service::start("");
    let blocks = include_str!("../docs/moving-in.md").split("```sh\n").skip(1);
    let script: String = blocks.map(|block| block.split_once("```").unwrap().0).collect();
    let printed = s.shell(&script).succeeded();
    for part in ["3 lines are good, from 2025-03-30 to 2025-04-03", "3 lines are new", "70.00", "partially_refunded"] {
        assert!(printed.contains(part), "{part}: {printed}");
    }
    assert_eq!(books(&s), "1001|payment|100.00|2025-03-30\n1001|refund|-30.00|2025-04-02");
    let dates = "(paid_at at time zone 'UTC')::date, (updated_at at time zone 'UTC')::date";
    assert_eq!(s.order("1001", dates), "2025-03-30|2025-04-02");
    let state = s.db.state();
    assert!(s.shell(&script).succeeded().contains("0 lines are new and 3 were stored already"));
    s.db.settle();
    assert_eq!((s.db.state(), s.db.feed_rows(), s.db.count("needs_attention")), (state, 0, 0));
}

#[test]
fn an_old_payment_is_charged_back_and_won_as_any_other() {
    let mut s = Service::start("pagsmile.default.expect_all_orders = true");
    let lines = "pagsmile,pa,a,succeeded,100.00,BRL,2022-01-10,,\npagsmile,pb,b,succeeded,100.00,BRL,2022-01-10,,\n\
        pagsmile,pb,b,charged_back,100.00,BRL,2022-02-01,,\npagsmile,pshort,short,succeeded,90.00,BRL,2022-01-10,,100\n";
    history(&s, [HEAD, lines].concat(), &[]).succeeded();
    assert_eq!(s.db.sql("select order_ref, reason from payhook.needs_attention"), "short|amount_mismatch");
    // Neither a change of settings nor a replay tells of them later.
    s.configure("pagsmile.default = { expect_all_orders = true, amount_tolerance = '15%' }");
    s.restart();
    s.cli(&["replay"]).succeeded();
    s.db.settle();
    assert_eq!((s.order("short", "cleared"), s.db.feed_rows()), ("t".into(), 0));

    let at = |status, ago_s: u64| Pagsmile.draft("a", status).set("timestamp", (now_s() - ago_s).to_string()).hook();
    s.deliver([&at("CHARGEBACK", 10)]);
    assert_eq!((s.order("a", "state, cleared"), s.reasons("a")), ("charged_back|f".into(), "disputed".into()));
    s.deliver([&at("CHARGEBACK_REVERSED", 0)]);
    let rows = s.db.sql(
        "select kind, amount, occurred_at < '2023-01-01' from payhook.movements where order_ref = 'a' order by id",
    );
    assert_eq!(rows, "payment|100.00|t\nchargeback|-100.00|f\nchargeback|100.00|f");
    assert_eq!(s.db.feed("order_ref, version, to_state"), "a|1|charged_back\na|2|succeeded");
    assert_eq!(s.db.stale_rows(), "");
}

#[test]
fn a_file_works_however_it_was_saved_and_says_what_is_ambiguous() {
    let s = Service::start("server.time_zone = 'America/Sao_Paulo'");
    let file = |order: &str, day: &str| {
        format!(
            "Vendas de março\n\nProvider;Payment ID;Order Ref;STATE;Amount;Currency;Occurred at;Note\n\
             Pagsmile;p{order};{order};Succeeded;1.250,50;brl;{day} 22:30;João\n;;;;;;;\n"
        )
    };
    for place in 0..4 {
        history(&s, &as_people_save(&file(&format!("é{place}"), "13/03/2021"))[place], &[]).succeeded();
    }
    history(&s, file("x", "02/03/2021"), &[]).failed_naming("--dates");
    history(&s, file("x", "03/13/2021"), &[]).succeeded();
    history(&s, file("y", "13/03/21"), &["--dates", "dmy"]).succeeded();
    assert_eq!(s.db.count("orders where cleared and paid_amount = 1250.50 and paid_at = '2021-03-14 01:30Z'"), 6);
}

#[test]
fn each_bad_line_is_named_and_then_nothing_is_stored() {
    let s = Service::start("");
    let lines = [
        ("pagsmile,p1,1,succeeded,1.00,BRL,2021-01-01,,", ""),
        ("nobody,p2,2,succeeded,1.00,BRL,2021-01-01,,", "nobody"),
        ("pagsmile,,3,succeeded,1.00,BRL,2021-01-01,,", "payment_id is empty"),
        ("pagsmile,p4,4,paid,1.00,BRL,2021-01-01,,", "state"),
        ("pagsmile,p5,5,succeeded,-1.00,BRL,2021-01-01,,", "is negative"),
        ("pagsmile,p6,6,succeeded,1.00,BRL,2099-01-01,,", "has not come yet"),
        ("pagsmile,p1,1,refund_succeeded,,BRL,2021-01-02,r,", "a refund needs its amount"),
        ("pagsmile,p1,1,refund_succeeded,0.10,BRL,2021-01-02,,", ""),
        ("pagsmile,p1,1,refund_succeeded,0.20,BRL,2021-01-03,,", "would count as one"),
        ("payout_gateway,p7,7,succeeded,1.00,BRL,2021-01-01,,", "direction"),
    ];
    let ran =
        history(&s, HEAD.to_owned() + &lines.map(|(line, _)| line).join("\n"), &[]).failed_naming("8 line(s) are bad");
    for ((_, cause), number) in lines.into_iter().zip(2..) {
        let said = ran.err.lines().find(|line| line.starts_with(&format!("line {number}:")));
        assert!(said.map_or(cause.is_empty(), |said| !cause.is_empty() && said.contains(cause)), "{number}: {ran:?}");
    }
    assert_eq!((s.db.count("events"), s.db.count("audit")), (0, 0));
}

#[test]
fn it_can_be_killed_and_run_again_while_webhooks_come_for_the_same_payments() {
    let s = Service::start("");
    let lines: String = (0..3000).map(|n| format!("pagsmile,p{n},{n},succeeded,100.00,BRL,2022-01-10,,\n")).collect();
    fs::write(s.path("history.csv"), [HEAD, &lines].concat()).unwrap();
    let mut first =
        Process::spawn(s.command(&["history", s.path("history.csv").to_str().unwrap()]).stdout(Stdio::null()));
    eventually("it has begun", || s.db.count("events") > 0);
    first.signal(Signal::KILL);
    first.exit_code();
    std::thread::scope(|scope| {
        scope.spawn(|| s.cli(&["history", s.path("history.csv").to_str().unwrap()]).succeeded());
        s.deliver(&Vec::from_iter(
            (0..3000).step_by(30).map(|n| Pagsmile.draft(&n.to_string(), "REFUNDED").refund("r", "40").hook()),
        ));
    });
    s.db.settle();
    assert_eq!(
        s.db.sql("select state, count(*) from payhook.orders group by 1 order by 2"),
        "partially_refunded|100\nsucceeded|2900"
    );
    assert_eq!(s.db.sql("select sum(amount) from payhook.movements"), "296000.00");
    assert!(s.db.feed("order_ref").lines().all(|order| order.parse::<u32>().unwrap() % 30 == 0));
    assert_eq!((s.db.count("events"), s.db.feed_gaps(), s.db.stale_rows()), (3100, 0, String::new()));
}

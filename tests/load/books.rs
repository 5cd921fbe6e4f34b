//! `report` on one month as the history grows, `compare` on a statement of five, and bringing history in.

use std::{fmt::Write, ops::Range};

use crate::{
    driver,
    harness::{Cluster, Service, wire::Sender::Pagsmile},
    median,
    operations::command,
    traffic::{Traffic, new_payment},
};

/// 2025-01-01, in UTC.
const START_S: usize = 1_735_689_600;
const MONTH_S: usize = 31 * 86_400;

pub fn run(a_month: usize, options: &str) {
    let cluster = Cluster::new(options);
    let mut service = Service::new(&cluster.database(), "");
    service.env.push(("RUST_LOG", "error".into()));
    let service = service.started();
    let fill = |months: Range<usize>| {
        for month in months {
            let paid = |n| new_payment(Pagsmile, n).set("timestamp", START_S + n * MONTH_S / a_month);
            driver::send(&[service.port], 256, &Traffic::new(month * a_month..(month + 1) * a_month, paid).requests);
        }
    };
    for months in [0..1, 1..10] {
        fill(months);
        let report = ["report", "--month", "2025-01"];
        assert!(service.cli(&report).succeeded().contains(&format!(" {}00.00\n", a_month)));
        let ms = median((0..7).map(|_| command(&service, &report).0.as_secs_f64() * 1e3));
        println!("report on {a_month} of {} movements: {ms:.0} ms", service.db.count("movements"));
    }

    let mut statement = String::from("Extrato\r\nData;Transação;Descrição;Valor\r\n");
    let mut numbers = Vec::from_iter(0..5 * a_month);
    fastrand::Rng::with_seed(1).shuffle(&mut numbers);
    for n in numbers {
        let id = &new_payment(Pagsmile, n).1["trade_no"];
        write!(statement, "01/01/2025;{id};{};R$ 100,00\r\n", "Pagamento por Pix ".repeat(5)).unwrap();
    }
    let file = service.path("statement.csv");
    std::fs::write(&file, statement).unwrap();
    let flags = "--from 2025-01-01 --to 2025-06-04 --id-column transação --amount-column valor".split(' ');
    let (took, mb) =
        command(&service, &Vec::from_iter(["compare", "pagsmile", file.to_str().unwrap()].into_iter().chain(flags)));
    println!("compare of {} lines: {took:.1?}, {mb:.0} MB", 5 * a_month);
}

pub fn history(most_lines: usize, options: &str) {
    for lines in [most_lines / 10, most_lines] {
        let cluster = Cluster::new(options);
        let service = Service::new(&cluster.database(), "").started();
        let mut text = String::from("provider,payment_id,order_ref,state,amount,currency,occurred_at\n");
        for n in 0..lines {
            let (id, at_s) = (n * 7919 % lines, START_S - 100_000_000 + n * 60);
            writeln!(text, "pagsmile,{id:019},order-{id},succeeded,100.00,BRL,{at_s}").unwrap();
        }
        let file = service.path("history.csv");
        std::fs::write(&file, text).unwrap();
        let (took, mb) = command(&service, &["history", file.to_str().unwrap()]);
        service.db.settle();
        assert_eq!((service.db.count("orders where cleared"), service.db.feed_rows()), (lines, 0));
        println!("history of {lines} lines: {took:.1?}, {mb:.0} MB");
    }
}

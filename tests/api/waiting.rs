//! Long polling.

use std::io::Write;

use super::{CLIENTS, READER};
use crate::harness::{
    Service, eventually,
    http::{self, Answer},
    wire::Sender::*,
};

const MOST_WAITING: usize = 1024;

#[test]
fn a_thousand_readers_wait_on_no_connection_hear_another_replica_and_end_cleanly() {
    crate::harness::allow_many_files();
    let mut s = Service::start(CLIENTS);
    let (other, mut cursor) = (Service::new(&s.db, "").started(), "0".repeat(19));
    let mut readers = Vec::from_iter((0..MOST_WAITING).map(|_| http::connect(s.admin_port).unwrap()));
    let mut wait = |s: &Service, cursor: &str, then: &mut dyn FnMut()| {
        let request = http::api_request(READER, &format!("GET /changes?after={cursor}&wait=30"), "");
        readers.iter_mut().for_each(|reader| reader.get_mut().write_all(&request).unwrap());
        eventually("all of them wait", || s.metrics().contains(&format!("payhook_api_waiting {MOST_WAITING}")));
        assert_eq!(http::exchange(s.admin_port, &request).unwrap().code(), "503 unavailable");
        assert_eq!(s.api(READER, "GET /attention", "").status, 200);
        assert_eq!(s.db.sql("select count(*) < 25 from pg_stat_activity where datname = current_database()"), "t");
        then();
        let answers = Vec::from_iter(readers.iter_mut().map(|reader| Answer::read(reader).unwrap()));
        assert!(
            answers.iter().all(|answer| answer.status == 200 && answer.json()["cursor"] == answers[0].json()["cursor"])
        );
        answers[0].json()
    };
    let page = wait(&s, &cursor, &mut || other.deliver([&Pagsmile.paid("a").hook()]));
    assert_eq!((&page["changes"][0]["order_ref"], &page["changes"][0]["cursor"]), (&"a".into(), &page["cursor"]));
    cursor = page["cursor"].as_str().unwrap().into();

    let mut process = s.process.take().unwrap();
    let page = wait(&s, &cursor, &mut || process.signal(crate::harness::Signal::TERM));
    assert_eq!((page, process.exit_code()), (serde_json::json!({ "changes": [], "cursor": cursor }), Some(0)));
}

#[test]
fn a_wait_with_no_change_ends_with_the_same_cursor() {
    let s = Service::start(CLIENTS);
    assert_eq!(
        s.api(READER, "GET /changes?after=&limit=&wait=1", "").json(),
        serde_json::json!({ "changes": [], "cursor": "0".repeat(19) })
    );
}

//! docs/shipping.md, run as it is printed.

use crate::harness::{
    Ran, Service,
    peer::{Peer, Reply},
};

#[test]
fn every_step_prints_what_the_page_shows() {
    let gateway = Peer::start(|_| Reply::Json(404, r#"{"data": null, "error": {"code": "ORDER_NOT_FOUND"}}"#.into()));
    let s =
        Service::start(&format!("payout_gateway.default = {{ status_url = '{}', status_token = 't' }}", gateway.url));
    let tidy =
        |text: &str| text.lines().map(str::trim_end).filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
    let (mut printed, mut compared) = (String::new(), 0);
    for block in include_str!("../../docs/shipping.md").split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("sql", statements) => {
                let mut psql = s.db.program("psql");
                psql.args([&s.db.url, "-Xq", "-v", "ON_ERROR_STOP=1", "-P", "footer=off"]);
                printed = Ran::of(&mut psql, statements.as_bytes()).succeeded();
            }
            ("sh", lines) => lines.lines().for_each(|line| {
                s.cli(&line.strip_prefix("payhook ").unwrap().split(' ').collect::<Vec<_>>()).succeeded();
            }),
            ("text", shown) => {
                assert!(tidy(&printed).ends_with(&tidy(shown)), "the page shows\n{shown}but it prints\n{printed}");
                compared += 1;
            }
            (language, _) => panic!("a block in {language:?}"),
        }
    }
    assert_eq!(compared, 7);
}

//! docs/shipping.md, run as it is printed.

use crate::harness::{
    Ran, Service,
    peer::{Peer, Reply},
    wire::Sender::*,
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
    assert_eq!(compared, 9);
}

#[test]
fn the_worker_tells_accounts_apart_and_ships_nothing_again_when_they_change_their_shop() {
    let blocks =
        |page: &'static str| Vec::from_iter(page.split("```sql").skip(1).map(|rest| rest.split("```").next().unwrap()));
    let (shipping, recipe) =
        (blocks(include_str!("../../docs/shipping.md")), blocks(include_str!("../../docs/state.md")));
    let mut s = Service::start("");
    s.db.sql(shipping[2]);
    s.deliver([
        &Pagsmile.paid("1001").hook(),
        &Convergegate.draft("1001", "DECLINED").hook(),
        &Pagsmile.paid("7").hook(),
    ]);
    s.db.sql(shipping[3]);
    assert_eq!(s.db.sql("update shipments set shipped_at = now() where may_ship returning true"), "t\nt");
    for settings in [super::SHOP, ""] {
        s.db.sql(recipe[0]);
        s.configure(settings);
        s.restart();
        s.db.sql(&format!("{}; drop table old_keys", recipe[1]));
        s.db.sql("update feed_position set cursor = null");
        assert_eq!(s.db.sql(shipping[3]), "");
    }
}

//! Who did what.

use crate::{
    console::visitor::{ANA, USERS, Visitor},
    harness::{Service, wire::Sender::*},
    history::{HEAD, history},
};

#[test]
fn each_action_leaves_its_name_and_the_order_shows_it() {
    let s = Service::start(USERS);
    let (role, operator) = s.db.as_new_role("operator");
    s.call(&format!("grant_access('{role}', 'operator')"));
    let order = "'pagsmile', 'default', 'a'";
    s.call(&format!("expect_order({order}, 150, 'BRL')"));
    s.deliver([&Pagsmile.paid("a").hook(), &Pagsmile.draft("b", "DISPUTE").hook()]);
    s.call(&format!("expect_order({order}, 150, 'BRL')"));
    s.call(&format!("expect_order({order}, 120, 'BRL')"));
    for call in [
        format!("clear_order({order}, 'a voucher')"),
        format!("withdraw_clearance({order}, 'expired')"),
        format!("cancel_order({order}, 'returned')"),
        "acknowledge('pagsmile', 'default', 'disputed', 'b', 'sent')".into(),
    ] {
        operator.sql(&format!("select payhook.{call}"));
    }
    std::fs::write(s.path("c.json"), Pagsmile.paid("c").text()).unwrap();
    s.shell(
        "payhook void 1 --note wrong --by Eva; payhook void 1 --undo --note right --by Eva
         payhook import pagsmile c.json --note 'from the dashboard' --by Eva
         payhook erase --order a --by Eva; payhook prune --older-than 0s --by Eva",
    )
    .succeeded();
    history(&s, HEAD.to_owned() + "pagsmile,pd,d,succeeded,1.00,BRL,2021-01-01,,", &["--by", "Eva"]).succeeded();
    let ana = Visitor::new(&s, ANA);
    ana.page("/orders.csv");

    let rows = s.db.sql("select actor, action, order_ref, note from payhook.audit order by at").replace(&role, "op");
    let expected = "payhook|change_total|a| op|clear|a|a voucher op|withdraw|a|expired op|cancel|a|returned op|acknowledge|b|sent \
        Eva|void|a|wrong Eva|unvoid|a|right Eva|import|c|from the dashboard Eva|erase|a| Eva|prune|| Eva|history|| ana|export||";
    assert_eq!(rows.replace('\n', " "), expected);
    assert!(s.cli(&["order", "a"]).succeeded().contains("from 150 BRL to 120 BRL"));
    let page = ana.page("/order?ref=a");
    assert!(
        ["150.00", "changed the total from 150 BRL to 120 BRL", "Eva"].iter().all(|part| page.contains(part)),
        "{page}"
    );
    assert!(operator.try_sql("delete from payhook.audit").is_err());
    assert_eq!(operator.count("audit"), 12);
}

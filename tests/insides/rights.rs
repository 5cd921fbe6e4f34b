//! What is internal is closed to every level of access, and few tests name it.

use std::{fs, path::Path};

use crate::{
    harness::{Db, Service},
    structure::files_under,
};

#[test]
fn no_level_of_access_reaches_what_is_internal() {
    let db = Db::migrated();
    for level in ["reader", "application", "operator"] {
        let (role, as_role) = db.as_new_role(level);
        db.sql(&format!("select payhook.grant_access('{role}', '{level}')"));
        for statement in [
            "select payhook.store_batch('{}', '{}', '{}', '{}', '{}', '{}', '{}', '{}', false, false)",
            "select body from payhook.stored_events",
            "delete from payhook.actions",
            "select payhook.record('clear', '', '', '', '', '', '')",
            "select payhook.refresh_orders('{}')",
        ] {
            assert!(as_role.try_sql(statement).unwrap_err().contains("permission denied"), "{level}: {statement}");
        }
    }
}

#[test]
fn only_the_functions_that_views_call_are_open_to_everyone() {
    let open = Service::start("").db.sql(
        "select string_agg(proname, ' ' order by proname) from pg_proc
         where pronamespace = 'payhook'::regnamespace and has_function_privilege('public', oid, 'execute')",
    );
    assert_eq!(
        open,
        "are_in_one_shop is_hidden json_or_null least_queued order_key orders_now problems_now ref_of rule_version share_orders"
    );
}

#[test]
fn the_other_tests_name_only_what_is_public() {
    let internal = Db::migrated().sql(
        "select relname from pg_class where obj_description(oid, 'pg_class') like 'Internal%'
         union select proname || '(' from pg_proc where obj_description(oid, 'pg_proc') like 'Internal%'",
    );
    let named_in = |path: &Path| {
        let text = fs::read_to_string(path).unwrap();
        let after = ["payhook.", "count(\"", "count(&format!(\""].into_iter().flat_map(|mark| text.split(mark).skip(1));
        let is_name = |c: char| c.is_ascii_lowercase() || c == '_';
        let named = |rest: &str| {
            let (name, next) = rest.split_at(rest.find(|c| !is_name(c))?);
            let called = format!("{name}{next:.1}");
            internal.lines().any(|line| line == name || line == called).then(|| name.to_owned())
        };
        Vec::from_iter(after.filter_map(named))
    };
    assert!(named_in(Path::new("tests/harness/insides.rs")).contains(&"stored_events".into()));
    let may_name = ["tests/harness/insides.rs", "tests/insides", "tests/upgrade", "tests/load/scale.rs"];
    for path in files_under(Path::new("tests")) {
        if path.extension().is_some_and(|end| end == "rs") && !may_name.iter().any(|own| path.starts_with(own)) {
            assert_eq!(named_in(&path), [""; 0], "{}", path.display());
        }
    }
}

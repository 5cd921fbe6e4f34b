//! How the names of settings may be spelt, and what a misspelt variable was meant to be.

/// Tried as the end of a variable's name even when no section has asked for them yet.
const USUAL_KEYS: [&str; 6] = ["secrets", "public_keys", "url_tokens", "allowed_ips", "url", "password"];

pub fn same_key(a: &str, b: &str) -> bool {
    a.replace('-', "_").eq_ignore_ascii_case(&b.replace('-', "_"))
}

/// The right spelling of a variable that lacks its double underscores or its capitals. `asked` holds the keys of the
/// settings that exist. `None` if it is about none of them, as those that Kubernetes sets for a service are.
pub fn of_variable(name: &str, asked: &[Vec<String>]) -> Option<String> {
    let words = flat(name);
    let whole = words.strip_prefix("PAYHOOK_")?;
    let (words, source) = whole.strip_suffix("_FILE").map_or((whole, ""), |words| (words, "__FILE"));
    let spelt = |keys: &[String]| keys.iter().map(|key| flat(key)).collect::<Vec<_>>().join("__");

    let settings = || asked.iter().filter(|keys| keys.len() > 1);
    let exact = settings().find(|keys| flat(&keys.join("_")) == words);
    let without_section =
        || settings().find(|keys| matches!(&keys[..], [_, key] if flat(key) == words && key != "url"));
    if let Some(keys) = exact.or_else(without_section) {
        return Some(format!("PAYHOOK__{}{source}", spelt(keys)));
    }
    let mut sections = asked.iter().filter(|keys| keys.len() == 1).map(|keys| spelt(keys));
    let (rest, section) = sections.find_map(|section| Some((words.strip_prefix(&format!("{section}_"))?, section)))?;
    let keys = asked.iter().filter(|keys| keys.len() > 2).filter_map(|keys| keys.last()).map(String::as_str);
    let ends_it = |key: &String| rest == key || rest.ends_with(&format!("_{key}"));
    let key = keys.chain(USUAL_KEYS).map(flat).filter(ends_it).max_by_key(String::len);
    let has_accounts = settings().all(|keys| !matches!(&keys[..], [first, _] if flat(first) == section));
    let rest = match key.as_ref().and_then(|key| Some((rest.strip_suffix(key)?.trim_end_matches('_'), key))) {
        _ if !has_accounts => rest.to_owned(),
        Some(("", key)) => format!("DEFAULT__{key}"),
        Some((account, key)) => format!("{account}__{key}"),
        None => rest.replacen('_', "__", 1),
    };
    Some(format!("PAYHOOK__{section}__{rest}{source}"))
}

/// In capitals, with single underscores between the words.
fn flat(name: &str) -> String {
    name.to_uppercase().split(['_', '-']).filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

//! The word in which a search found its text, so that `ana@example.com` can be told from `joana@example.com`.

use crate::text;

const MOST_CHARS_AROUND: usize = 40;

/// The text itself if the body has it as a whole word, and otherwise the first word that holds it.
pub fn around(text: &str, body: &[u8]) -> Option<String> {
    let body: Vec<char> = unescaped(&text::decoded(body)).chars().collect();
    let length = text.chars().count();
    let is_in_word = |c: &&char| c.is_alphanumeric() || "._%+-@".contains(**c);
    let mut first = None;
    for start in (0..(body.len() + 1).saturating_sub(length))
        .filter(|start| body[*start..].iter().zip(text.chars()).all(|(a, b)| is_same_letter(*a, b)))
    {
        let (before, after) = (&body[..start], &body[start + length..]);
        let before = before.iter().rev().take(MOST_CHARS_AROUND).take_while(is_in_word).count();
        let after = &after[..after.iter().take(MOST_CHARS_AROUND).take_while(is_in_word).count()];
        // A full stop may end a sentence.
        let after = after.iter().rposition(|c| *c != '.').map_or(0, |last| last + 1);
        let word = || String::from_iter(&body[start - before..start + length + after]);
        if before + after == 0 {
            return Some(word());
        }
        first.get_or_insert_with(word);
    }
    first
}

pub fn is_same(a: &str, b: &str) -> bool {
    a.chars().count() == b.chars().count() && a.chars().zip(b.chars()).all(|(a, b)| is_same_letter(a, b))
}

fn is_same_letter(a: char, b: char) -> bool {
    match a.is_ascii() && b.is_ascii() {
        true => a.eq_ignore_ascii_case(&b),
        false => a.to_uppercase().eq(b.to_uppercase()),
    }
}

/// With JSON's escapes undone. The body need not be JSON.
fn unescaped(body: &str) -> String {
    let (mut plain, mut rest) = (String::with_capacity(body.len()), body);
    while let Some(at) = rest.find('\\') {
        plain.push_str(&rest[..at]);
        rest = &rest[at..];
        let read =
            |length| Some((serde_json::from_str::<String>(&format!("\"{}\"", rest.get(..length)?)).ok()?, length));
        // A letter, a code unit, or a pair of them.
        let (character, length) = [2, 6, 12].into_iter().find_map(read).unwrap_or(("\\".into(), 1));
        plain.push_str(&character);
        rest = &rest[length..];
    }
    plain + rest
}

#[cfg(test)]
mod tests {
    use super::around;

    #[test]
    fn a_whole_word_is_preferred_however_it_is_written() {
        for (text, body, expected) in [
            ("ana@x.com", r#"{"a":"joana@x.com"}"#, Some("joana@x.com")),
            ("ana@x.com", r#"{"a":"ana@x.com.br"}"#, Some("ana@x.com.br")),
            ("ana@x.com", r#"["joana@x.com", "to\nANA\u0040x.com."]"#, Some("ANA@x.com")),
            ("joão", r"\ud83d\ude00 JO\u00c3O \é\", Some("JOÃO")),
            ("longer", "long", None),
        ] {
            assert_eq!(around(text, body.as_bytes()).as_deref(), expected, "{body}");
        }
    }
}

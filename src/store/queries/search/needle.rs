//! A text to look for, in any letter case.

use anyhow::Result;
use regex::Regex;

use crate::text;

const MAX_CHARS_AROUND: usize = 40;

pub struct Needle {
    anywhere: Regex,
    as_a_value: Regex,
    as_a_field: Regex,
}

impl Needle {
    pub fn new(text: &str) -> Result<Self> {
        let own = regex::escape(text.trim());
        let number = if text.trim().bytes().all(|byte| byte.is_ascii_digit()) {
            format!(r"|[:\[]\s*{own}\s*[,\]}}]")
        } else {
            String::new()
        };
        Ok(Self {
            anywhere: Regex::new(&format!("(?i){own}"))?,
            as_a_value: Regex::new(&format!(r#"(?i)[:,\[]\s*"\s*{own}\s*"\s*(?:[^:\s]|$){number}"#))?,
            as_a_field: Regex::new(&format!(r"(?i)^\s*{own}\s*$"))?,
        })
    }

    /// The first word of `text` that holds it, and whether it is all of that word. A whole word is preferred, so that
    /// `ana@example.com` can be told from `joana@example.com`.
    pub fn word_in(&self, text: &str) -> Option<(bool, String)> {
        let is_in_word = |c: &char| c.is_alphanumeric() || "._%+-@".contains(*c);
        let bytes = |chars: &mut dyn Iterator<Item = char>| -> usize {
            chars.take(MAX_CHARS_AROUND).take_while(is_in_word).map(char::len_utf8).sum()
        };
        let words = self.anywhere.find_iter(text).map(|found| {
            let (before, after) =
                (bytes(&mut text[..found.start()].chars().rev()), bytes(&mut text[found.end()..].chars()));
            // A full stop may end a sentence.
            let after = text[found.end()..][..after].trim_end_matches('.').len();
            (before + after == 0, &text[found.start() - before..found.end() + after])
        });
        words.min_by_key(|(is_whole, _)| !is_whole).map(|(is_whole, word)| (is_whole, word.into()))
    }

    pub fn word_in_body(&self, body: &[u8]) -> Option<(bool, String)> {
        self.word_in(&text::unescaped(&text::decoded(body)))
    }

    pub fn is_all_of(&self, text: &str) -> bool {
        self.as_a_field.is_match(text)
    }

    /// Whether a body has it as one whole value. The body may be JSON, JSON within JSON, broken JSON or a form.
    pub fn is_a_value_in(&self, body: &[u8]) -> bool {
        let once = text::unescaped(&text::decoded(body)).into_owned();
        self.as_a_value.is_match(&once)
            || self.as_a_value.is_match(&text::unescaped(&once))
            || !body.contains(&b'"') && url::form_urlencoded::parse(body).any(|(_, value)| self.is_all_of(&value))
    }
}

#[cfg(test)]
mod tests {
    use super::Needle;

    #[test]
    fn a_whole_word_is_preferred_however_it_is_written() {
        for (text, body, expected) in [
            ("ana@x.com", r#"{"a":"joana@x.com"}"#, Some("joana@x.com")),
            ("ana@x.com", r#"{"a":"ana@x.com.br"}"#, Some("ana@x.com.br")),
            ("ana@x.com", r#"["joana@x.com", "to\nANA\u0040x.com."]"#, Some("ANA@x.com")),
            ("joão", r"\ud83d\ude00 JO\u00c3O \é\", Some("JOÃO")),
            ("longer", "long", None),
        ] {
            let word = Needle::new(text).unwrap().word_in_body(body.as_bytes());
            assert_eq!(word.map(|(_, word)| word).as_deref(), expected, "{body}");
        }
    }

    #[test]
    fn a_value_counts_however_it_is_spelled_and_a_part_of_one_or_a_name_does_not() {
        let cases: [(&str, &[u8], bool); 19] = [
            ("ana@example.com", br#"{"user": {"email": "Ana@Example.COM"}}"#, true),
            (" ANA@example.com\n", br#"{"to": ["bia@example.com", " ana@example.com "]}"#, true),
            ("ana@example.com", br#"{"email": "\u0041na\u0040example.com"}"#, true),
            ("ana@example.com", br#"{"meta": "{\"email\": \"ana@example.com\"}"}"#, true),
            ("ana@example.com", br#"{"name": "Ana 5'2" Lima", "email": "ana@example.com""#, true),
            ("ana@example.com", br#"{"path": "c:\\", "email": "ana@example.com"}"#, true),
            ("ana+1@example.com", b"id=1&email=Ana%2B1%40example.com", true),
            ("ana@example.com", br#"{"email": "mariana@example.com"}"#, false),
            ("ana@example.com", br#"{"email": "ana@example.com.br"}"#, false),
            ("ana@example.com", br#"{"note": "a gift for \"ana@example.com\""}"#, false),
            ("ana@example.com", br#"{"url": "https://shop.example/?a=1&to=ana@example.com&b=2"}"#, false),
            ("ana@example.co", br#"{"cut": "ana@example.co"#, false),
            ("email", br#"{"email" : "ana@example.com"}"#, false),
            ("Zoë JOÃO", b"{\"name\": \"Zo\xc3\xab Jo\xe3o\"}", true),
            ("joão", br#"{"name": "JO\u00c3O"}"#, true),
            ("ΝΊΚΟΣ", r#"{"name": "Νίκος"}"#.as_bytes(), true),
            ("12345678909", br#"{"cpf": 12345678909}"#, true),
            ("12345678909", br#"{"cpf": 112345678909, "note": "x, 12345678909, y", "n": 12345678909.5}"#, false),
            ("null", br#"{"name": null}"#, false),
        ];
        for (text, body, expected) in cases {
            assert_eq!(Needle::new(text).unwrap().is_a_value_in(body), expected, "{text} in {}", body.escape_ascii());
        }
    }
}

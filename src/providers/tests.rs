use std::{sync::LazyLock, time::SystemTime};

use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};

use super::*;
use crate::settings::{Layers, SecretHash};

/// Those that are shipped.
const DECLARATIONS: [&str; 4] = [
    include_str!("../../config/adapter.toml"),
    include_str!("../../config/checkout-com.toml"),
    include_str!("../../config/paystack.toml"),
    include_str!("../../config/razorpay.toml"),
];

/// A demo account of every built-in provider, and an account of each declared one.
static ACCOUNTS: LazyLock<Accounts> = LazyLock::new(|| {
    let file = tempfile::NamedTempFile::new().unwrap();
    let demo = ALL.iter().map(|provider| format!("[{}.default]\n{}", provider.name, (provider.demo)().unwrap()));
    let declared = DECLARATIONS.map(|text| text.replace("[{ env = ", "[").replace("\" }]", "\"]"));
    std::fs::write(&file, demo.chain(declared).collect::<String>()).unwrap();
    Layers::default().file(Some(file.path())).unwrap().read(|root| Accounts::new(root, |_, _| ())).0
});

static SAMPLES: LazyLock<Vec<(std::sync::Arc<Account>, Signed)>> = LazyLock::new(|| {
    let sample = Sample { account: "default", order: "1001", status: SampleStatus::Paid, amount: "12.50" };
    let signed = |account: &Account| account.protocol.sign(account.protocol.sample(&sample)?.to_string().into());
    ACCOUNTS.iter().map(|account| (account.clone(), signed(account).unwrap())).collect()
});

fn request(account: &Account, signature: Option<String>, body: Vec<u8>) -> Request {
    Request {
        provider: account.provider,
        path_account: None,
        token: account.token().map(SecretHash::of),
        source_ip: None,
        received_at: SystemTime::now(),
        signature,
        body: body.into(),
        trail: Trail::default(),
    }
}

#[test]
fn every_provider_verifies_its_own_sample_and_reads_it_as_paid() {
    assert_eq!(SAMPLES.len(), ALL.len() + DECLARATIONS.len());
    for (account, Signed { signature, body }) in SAMPLES.iter() {
        let message = Genuine::verify(&ACCOUNTS, &request(account, signature.clone(), body.clone())).1.unwrap();
        assert_eq!(message.reading.order_ref.as_deref(), Some("1001"));
        let claim = &message.reading.facts.as_ref().unwrap().claim;
        assert_eq!(*claim, crate::domain::Claim::Outcome(crate::domain::Outcome::Succeeded));
    }
}

#[test]
fn a_payment_with_no_direction_is_not_understood() {
    use crate::domain::{Claim, Facts, Outcome};
    let read = |claim, key| {
        let mut reader = Reader::new(&[]);
        Json::with(br#"{"ref": "1"}"#, |json| reader.order_ref(json.object().unwrap(), key));
        reader.finish(Ok(Facts { claim, ..Facts::default() })).facts.is_some()
    };
    let paid = Claim::Outcome(Outcome::Succeeded);
    assert_eq!(
        [read(paid, "none"), read(Claim::WholeRefund, "ref"), read(Claim::WholeRefund, "none")],
        [false, false, true]
    );
}

fn splinter() -> impl Strategy<Value = Vec<u8>> {
    const KNOWN: &[&[u8]] = &[
        b"\"",
        b"\\",
        b"\\u0000",
        b"\\ud83d",
        b"\\u",
        b"\0",
        b"\xff",
        b"\xef\xbb\xbf",
        b"{",
        b"[",
        b"}",
        b"-",
        b"e127",
        b"e-128",
        b"null",
        b".",
        b"|",
        b"\n",
        "\u{130}".as_bytes(),
    ];
    prop_oneof![select(KNOWN).prop_map(<[u8]>::to_vec), prop::collection::vec(any::<u8>(), 0..40)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), cases: 1000, failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn no_bytes_make_a_reader_panic_or_yield_what_postgresql_would_refuse(
        edits in prop::collection::vec((any::<Index>(), 0..3usize, splinter()), 1..4),
        header in ".{0,40}",
    ) {
        for (account, signed) in SAMPLES.iter() {
            let mut body = signed.body.clone();
            for (at, cut, splinter) in &edits {
                let at = at.index(body.len());
                body.splice(at..body.len().min(at + cut), splinter.clone());
            }
            let reading = Genuine::vouch(account, body.clone().into(), Source::Import).reading.clone();
            let is_listed = reading.unreadable.is_some() || reading.has_unclear_status();
            prop_assert!(reading.payment().is_some() || is_listed || reading.is_ignored());
            Json::with(&body, |json| account.protocol.explain(json.object()?));
            let texts = [&reading.payment_id, &reading.order_ref, &reading.status, &reading.unreadable];
            prop_assert!(texts.into_iter().flatten().all(|text| !text.contains('\0')));
            prop_assert!(!serde_json::to_string(&reading.facts).unwrap().replace("\\\\", "").contains("\\u0000"));
            let (_, forged) = Genuine::verify(&ACCOUNTS, &request(account, Some(header.clone()), body));
            prop_assert!(forged.is_err() || account.provider.signature_header.is_none());
        }
    }
}

//! Why a request is not taken.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumString, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Code {
    MissingSignature,
    InvalidSignature,
    StaleTimestamp,
    IpNotAllowed,
    InvalidToken,
    UnknownAccount,
    InvalidPayload,
    NotFound,
    PayloadTooLarge,
    UnsupportedEncoding,
    RequestTimeout,
    IncompleteBody,
    Unavailable,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Refusal {
    pub code: Code,
    /// For operators, not for the caller. Being static, it can hold nothing that a caller sent.
    pub detail: &'static str,
}

impl Code {
    pub const fn because(self, detail: &'static str) -> Refusal {
        Refusal { code: self, detail }
    }
}

impl Refusal {
    pub const UNSIGNED: Self = Code::MissingSignature.because("the request has no signature");
    pub const MALFORMED_SIGNATURE: Self =
        Code::InvalidSignature.because("the signature is not in the provider's format");
    pub const WRONG_SIGNATURE: Self =
        Code::InvalidSignature.because("the signature matches none of the account's keys");
    pub const NONCE_REUSED: Self = Code::InvalidPayload.because("the nonce was used for another message");
    pub const WRONG_PATH: Self = Code::NotFound.because("the path is no provider's route");
    pub const ONLY_WRONG_PATH: Self =
        Code::NotFound.because("the path is no provider's route, though the message is genuine");
    pub const TOKEN_FOR_ACCOUNT: Self = Code::UnknownAccount.because("the path has a token in place of the account");
}

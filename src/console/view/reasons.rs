//! Each reason in `needs_attention`, in words for someone who has not read the manual.

use crate::domain::Reason;

pub struct Explanation {
    pub title: &'static str,
    pub meaning: &'static str,
    pub advice: &'static str,
}

pub fn named(name: &str) -> Explanation {
    let (title, meaning, advice) = match name.parse() {
        Ok(Reason::PaidTwice) => (
            "Paid twice",
            "Several attempts of one order were paid, and they are not parts of its total.",
            "Refund what is too much at the provider. For a payout, get it back.",
        ),
        Ok(Reason::CanceledButPaid) => (
            "Canceled, but paid",
            "An order that was canceled has been paid all the same.",
            "Refund it at the provider. If the order stands after all, open it and clear it.",
        ),
        Ok(Reason::Disputed) => (
            "Disputed",
            "The customer has opened a dispute, or the money was charged back.",
            "Send the provider your evidence in time, then acknowledge.",
        ),
        Ok(Reason::ConflictingStatuses) => (
            "Conflicting statuses",
            "The provider has said two things that cannot both be true.",
            "Confirm with the provider what money moved. Then void the wrong event, or clear the order.",
        ),
        Ok(Reason::AmountMismatch) => (
            "Wrong amount",
            "What is kept of the payments is not the order’s total.",
            "Settle the difference with the customer. To accept it as it is, open the order and clear it.",
        ),
        Ok(Reason::Unexpected) => (
            "Unexpected payment",
            "Money came for no order that your application has registered.",
            "Find out whose it is. If it is yours, open the order and clear it.",
        ),
        Ok(Reason::RefundFailed) => (
            "Refund failed",
            "A refund did not go through, so the customer may still be owed money.",
            "Send the refund again at the provider. Acknowledge if nothing more is owed.",
        ),
        Ok(Reason::RefundMismatch) => (
            "Refunds do not add up",
            "The refunds exceed the payment, or one has a doubtful amount or another currency.",
            "Compare with the provider’s statement, then acknowledge.",
        ),
        Ok(Reason::RefundWithoutPayment) => (
            "Refund without a payment",
            "A refund was reported, but its payment never was.",
            "Have the provider send the payment’s webhook again.",
        ),
        Ok(Reason::NotCreated) => (
            "Never created",
            "The provider says that it has no such order.",
            "No money moved, so your application can register the order again and resend it.",
        ),
        Ok(Reason::Stuck) => (
            "Stuck",
            "A payment has been unfinished for longer than it should.",
            "Ask the provider how it ended, or cancel the order if the customer left. Do not send a payout \
             again meanwhile.",
        ),
        Ok(Reason::Overdue) => (
            "Overdue",
            "An order was registered a while ago, and the provider has said nothing about it.",
            "Ask the provider. Cancel the order if the customer left.",
        ),
        Ok(Reason::UnclearStatus) => (
            "Unclear status",
            "The provider sent a status whose meaning is not known for certain.",
            "Ask the provider what it means, and pass that on to whoever runs payhook, who can teach it the status.",
        ),
        Ok(Reason::Unreadable) => (
            "Unreadable event",
            "A genuine message was stored, but some or all of it was not understood.",
            "Open the event, and read its body. If it matters, ask whoever runs payhook to import a mended copy.",
        ),
        Ok(Reason::Silent) => (
            "Silent account",
            "An account has had no webhook for longer than it should.",
            "Look under Rejections, and check the webhook address at the provider.",
        ),
        Ok(Reason::Undelivered) => (
            "Not delivered",
            "Your application has not taken a change for over an hour.",
            "Have the application mended, then retry under Deliveries.",
        ),
        // That is not_covered. It is never listed, but a person can overrule it as they do a doubt.
        Err(_) => ("Not paid in full", "", ""),
    };
    Explanation { title, meaning, advice }
}

/// Those that can cost money soonest come first.
pub fn rank(name: &str) -> usize {
    name.parse().map_or(usize::MAX, |reason: Reason| reason as usize)
}

//! Each reason in `needs_attention`, in words for someone who has not read the manual.

pub struct Reason {
    pub name: &'static str,
    pub title: &'static str,
    pub meaning: &'static str,
    pub advice: &'static str,
}

/// Those that can cost money soonest come first.
static ALL: [Reason; 15] = [
    Reason {
        name: "paid_twice",
        title: "Paid twice",
        meaning: "Two attempts of one order were both paid.",
        advice: "Refund one of them at the provider. For a payout, get one back.",
    },
    Reason {
        name: "disputed",
        title: "Disputed",
        meaning: "The customer has opened a dispute, or the money was charged back.",
        advice: "Send the provider your evidence in time, then acknowledge.",
    },
    Reason {
        name: "conflicting_statuses",
        title: "Conflicting statuses",
        meaning: "The provider has said two things that cannot both be true.",
        advice: "Confirm with the provider what money moved. Then void the wrong event, or clear the order.",
    },
    Reason {
        name: "amount_mismatch",
        title: "Wrong amount",
        meaning: "What was paid is not what was asked for.",
        advice: "Settle the difference with the customer. To accept it as it is, open the order and clear it.",
    },
    Reason {
        name: "unexpected",
        title: "Unexpected payment",
        meaning: "An order was paid that your application never registered.",
        advice: "Find out whose it is. If it is yours, open the order and clear it.",
    },
    Reason {
        name: "refund_failed",
        title: "Refund failed",
        meaning: "A refund did not go through, so the customer may still be owed money.",
        advice: "Send the refund again at the provider. Acknowledge if nothing more is owed.",
    },
    Reason {
        name: "refund_mismatch",
        title: "Refunds do not add up",
        meaning: "The refunds exceed the payment, or one has a doubtful amount or another currency.",
        advice: "Compare with the provider’s statement, then acknowledge.",
    },
    Reason {
        name: "refund_without_payment",
        title: "Refund without a payment",
        meaning: "A refund was reported, but its payment never was.",
        advice: "Have the provider send the payment’s webhook again.",
    },
    Reason {
        name: "not_created",
        title: "Never created",
        meaning: "The provider says that it has no such order.",
        advice: "No money moved, so your application can register the order again and resend it.",
    },
    Reason {
        name: "stuck",
        title: "Stuck",
        meaning: "A payment has been unfinished for over a day.",
        advice: "Ask the provider how it ended. Do not send a payout again meanwhile.",
    },
    Reason {
        name: "overdue",
        title: "Overdue",
        meaning: "An order was registered over a day ago, and the provider has said nothing about it.",
        advice: "Ask the provider. Acknowledge if the customer walked away.",
    },
    Reason {
        name: "unclear_status",
        title: "Unclear status",
        meaning: "The provider sent a status whose meaning is not known for certain.",
        advice: "Ask the provider what it means, and have an engineer name its outcome under `statuses`.",
    },
    Reason {
        name: "unreadable",
        title: "Unreadable event",
        meaning: "A genuine message was stored, but some or all of it was not understood.",
        advice: "Read its body. If it matters, have an engineer run `payhook import` on a mended copy.",
    },
    Reason {
        name: "silent",
        title: "Silent account",
        meaning: "An account has had no webhook for longer than it should.",
        advice: "Look under Rejections, and check the webhook address at the provider.",
    },
    Reason {
        name: "undelivered",
        title: "Not delivered",
        meaning: "Your application has not taken a change for over an hour.",
        advice: "Have the application mended, then retry under Deliveries.",
    },
];

/// For a reason that a newer replica has added.
static OTHER: Reason = Reason {
    name: "",
    title: "Another reason",
    meaning: "This release has no words for it.",
    advice: "Read what each item says.",
};

pub fn named(name: &str) -> &'static Reason {
    ALL.iter().find(|reason| reason.name == name).unwrap_or(&OTHER)
}

pub fn rank(name: &str) -> usize {
    ALL.iter().take_while(|reason| reason.name != name).count()
}

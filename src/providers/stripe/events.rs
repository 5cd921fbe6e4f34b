//! What each of Stripe's events says.

use crate::{
    domain::{AlsoPaid, Amount, Claim, Direction, Dispute, Facts, Money, Outcome, RefundState},
    providers::{json::Object, reader::Reader},
};

pub const SESSION_REF: &str = "client_reference_id";
const THIN: &str = "it is a thin event, which holds no data. Have the endpoint send snapshot events, and run \
    `payhook reconcile --since` for those that were missed";
const SUBSCRIPTION: &str = "this session sold a subscription, which is paid by invoices. Set invoices = true, have \
    the endpoint send their events, and run `payhook replay`. Each invoice is then an order";
const REVERSAL: &str = "a bank has taken back a customer's transfer, and Stripe does not say which payments it had \
    funded. Look the customer up at Stripe, and import a lost dispute for each";

/// An account's way of reading them.
pub struct Events {
    pub order_ref_key: String,
    pub test_mode: bool,
    pub invoices: bool,
}

/// What an event is about.
enum Topic {
    /// An intent or a charge: what it says, and the key of its amount.
    Payment(Claim, &'static str),
    Session(Outcome),
    /// A session that is paid, though by an invoice, which the account does not read.
    Subscription,
    Invoice,
    Refund,
    Dispute,
    /// A bank transfer went back out of a customer's balance.
    Reversal,
    /// Events of its type are read, but this one says nothing of a payment.
    Nothing,
}

/// `None` for a type that is ignored.
fn topic(kind: &str, object: &Object<'_>, invoices: bool) -> Option<Topic> {
    use Outcome::*;
    let unpaid = |outcome| Topic::Payment(Claim::Outcome(outcome), "amount");
    let (has_intent, is_captured) = (object.has("payment_intent"), object.flag("captured") == Some(true));
    let has = |key, value: &str| object.text(key).is_some_and(|text| text.to_lowercase().starts_with(value));
    Some(match kind.rsplit_once('.')? {
        // After a declined try, the customer may try again with the same intent.
        ("payment_intent", "created" | "requires_action" | "partially_funded" | "payment_failed") => unpaid(Pending),
        ("payment_intent", "processing") => unpaid(Processing),
        ("payment_intent", "amount_capturable_updated") => unpaid(Authorized),
        ("payment_intent", "canceled") => unpaid(Canceled),
        ("payment_intent", "succeeded") => Topic::Payment(Claim::Outcome(Succeeded), "amount_received"),
        ("charge", "failed") => unpaid(if has_intent { Pending } else { Failed }),
        ("charge", "pending") => unpaid(Processing),
        ("charge", "succeeded" | "captured") if !is_captured => unpaid(Authorized),
        ("charge", "succeeded" | "captured") => Topic::Payment(Claim::Outcome(Succeeded), "amount_captured"),
        ("charge", "expired") => unpaid(Expired),
        ("charge", "refunded") if is_captured => Topic::Payment(Claim::RefundedSoFar, "amount_refunded"),
        ("charge", "refunded") => Topic::Nothing,
        ("checkout.session", step) => Topic::Session(match step {
            "completed" if has("payment_status", "paid") => Succeeded,
            "completed" => Processing,
            "async_payment_succeeded" => Succeeded,
            "async_payment_failed" => Pending,
            "expired" => Expired,
            _ => return None,
        }),
        ("invoice", "paid") if object.flag("paid_out_of_band") == Some(true) => Topic::Nothing,
        ("invoice" | "invoice_payment", "paid") if invoices => Topic::Invoice,
        ("refund", _) | ("charge.refund", "updated") => Topic::Refund,
        ("customer_cash_balance_transaction", _) if has("type", "funding_reversed") => Topic::Reversal,
        // An inquiry is no dispute.
        ("charge.dispute", _) if has("status", "warning_") => Topic::Nothing,
        ("charge.dispute", _) | ("charge", "disputed") => Topic::Dispute,
        _ => return None,
    })
}

impl Events {
    pub fn read(&self, event: &Object<'_>, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let kind = event.text("type").ok_or("type is missing")?.to_lowercase();
        let data = event.object("data").and_then(|data| data.object("object"));
        let (has_object, object) = (data.is_some(), data.unwrap_or_default());
        if event.text("object").is_some_and(|object| object == "v2.core.event") {
            return match topic(kind.trim_start_matches("v1."), &object, self.invoices) {
                Some(_) => Err(THIN.into()),
                None => Ok(reader.ignore(Some(kind))),
            };
        }
        let topic = topic(&kind, &object, self.invoices).filter(|_| !event.has("account"));
        let topic = self.find_payment(&kind, &object, topic.unwrap_or(Topic::Nothing), reader);
        let other_ids = other_ids(&kind, &object);
        if matches!(topic, Topic::Nothing) {
            self.read_order_ref(&object, reader);
            return Ok(Facts { other_ids, ..reader.ignore(Some(kind)) });
        }
        let status = match topic {
            Topic::Refund | Topic::Dispute => format!("{kind} ({})", object.text("status").unwrap_or_default()),
            // Of pending events in one second, that with the last status in the alphabet is shown, with its error.
            _ if kind == "payment_intent.payment_failed" => "requires_payment_method".into(),
            _ => kind.clone(),
        };
        let named = reader.named_outcome(Some(status)).map(Claim::Outcome);
        // This comes before the order ref, so that a test payment casts no doubt on a real order with the same ref.
        match event.flag("livemode") {
            _ if !has_object => return Err("data.object is missing".into()),
            None => return Err("livemode is missing".into()),
            Some(is_live) if is_live == self.test_mode => {
                return Err(format!("livemode is {is_live}, but the account has test_mode = {}", self.test_mode));
            }
            Some(_) => {}
        }
        let facts = self.facts(&kind, &object, topic, reader)?;
        let facts = match (named, &facts.claim) {
            (None, _) => facts,
            (Some(claim), Claim::Outcome(_)) => Facts { claim, ..facts },
            // The amount is not the payment's.
            (Some(claim), _) => Facts { claim, ..Facts::default() },
        };
        // An intent's first event is older than every other, so it needs no time.
        let is_open = matches!(facts.claim, Claim::Outcome(Outcome::Pending | Outcome::Processing))
            && kind != "payment_intent.created";
        let occurred_at = event.unix_seconds("created").filter(|_| is_open || facts.claim.may_move_money());
        let is_declined = kind.ends_with("failed") && facts.claim == Claim::Outcome(Outcome::Pending);
        Ok(Facts { direction: Some(Direction::Payin), occurred_at, other_ids, is_declined, ..facts })
    }

    /// Reads the payment's id, and says what the event is about if it names none.
    fn find_payment(&self, kind: &str, object: &Object<'_>, topic: Topic, reader: &mut Reader<'_>) -> Topic {
        // The event of an invoice's payment names that payment one level down.
        let inner = object.object("payment");
        let holder = inner.as_ref().unwrap_or(object);
        let is_the_payment = matches!(kind.rsplit_once('.'), Some(("payment_intent" | "charge", _)));
        let other_id = if is_the_payment { "id" } else { "charge" };
        let key = if holder.has("payment_intent") { "payment_intent" } else { other_id };
        let is_subscription = object.text("mode").is_some_and(|mode| mode == "subscription") && !self.invoices;
        let (key, topic) = match topic {
            _ if holder.has(key) || !object.has("id") => (key, topic),
            Topic::Session(Outcome::Succeeded) if is_subscription && self.names_an_order(object) => {
                ("id", Topic::Subscription)
            }
            Topic::Reversal => ("id", topic),
            // It is a free session, an invoice that was paid elsewhere, or a refund from a customer's balance.
            Topic::Session(_) | Topic::Invoice | Topic::Refund => (key, Topic::Nothing),
            _ => (key, topic),
        };
        reader.payment_id(holder, key);
        topic
    }

    fn facts(&self, kind: &str, object: &Object<'_>, topic: Topic, reader: &mut Reader<'_>) -> Result<Facts, String> {
        let mut as_fallback = |outcome, amount| Facts {
            amount_is_fallback: true,
            ..self.of_payment(object, Claim::Outcome(outcome), amount, reader)
        };
        Ok(match topic {
            Topic::Session(outcome) => as_fallback(outcome, "amount_total"),
            Topic::Invoice => {
                let facts = as_fallback(Outcome::Succeeded, "amount_paid");
                if !self.names_an_order(object) {
                    reader.order_ref(object, if kind == "invoice.paid" { "id" } else { "invoice" });
                }
                facts
            }
            Topic::Subscription => {
                self.read_order_ref(object, reader);
                return Err(SUBSCRIPTION.into());
            }
            Topic::Payment(claim, amount) if kind == "charge.captured" => {
                Facts { released: released(object), ..self.of_payment(object, claim, amount, reader) }
            }
            Topic::Payment(claim, amount) => self.of_payment(object, claim, amount, reader),
            Topic::Refund => of_refund(object, reader),
            Topic::Dispute => of_dispute(object, reader),
            Topic::Reversal => return Err(REVERSAL.into()),
            Topic::Nothing => Facts::default(),
        })
    }

    fn names_an_order(&self, object: &Object<'_>) -> bool {
        match &*self.order_ref_key {
            SESSION_REF => object.has(SESSION_REF),
            key => object.object("metadata").is_some_and(|metadata| metadata.has(key)),
        }
    }

    fn read_order_ref(&self, object: &Object<'_>, reader: &mut Reader<'_>) {
        match &*self.order_ref_key {
            SESSION_REF => reader.order_ref(object, SESSION_REF),
            key => reader.order_ref(&object.object("metadata").unwrap_or_default(), key),
        }
    }

    fn of_payment(&self, object: &Object<'_>, claim: Claim, amount: &str, reader: &mut Reader<'_>) -> Facts {
        self.read_order_ref(object, reader);
        let also_paid = (claim == Claim::RefundedSoFar).then(|| reader.optional(money(object, "amount_captured")));
        let money = match money(object, amount) {
            // What was only intended would otherwise pass for what was paid.
            Ok(None) if claim.may_move_money() => Err(format!("{amount} is missing")),
            money => money,
        };
        let error = object.object("last_payment_error").unwrap_or_default();
        let reason = || object.object("outcome").filter(|_| object.has("failure_code"))?.text("reason");
        Facts {
            claim,
            decline_code: error.text("decline_code").or_else(reason),
            also_paid: also_paid.map(|money| AlsoPaid { money }),
            money: reader.optional(money),
            method: object.object("payment_method_details").and_then(|details| details.text("type")),
            error_code: error.text("code").or_else(|| object.text("failure_code")),
            error_message: error.text("message").or_else(|| object.text("failure_message")),
            ..Facts::default()
        }
    }
}

/// The ids of a payment's charge and balance transactions, by which Stripe's reports know it.
fn other_ids(kind: &str, object: &Object<'_>) -> Vec<String> {
    let charge = match kind.split('.').next() {
        Some("payment_intent") => "latest_charge",
        Some("charge" | "refund") if object.has("charge") => "charge",
        Some("charge") => "id",
        _ => return Vec::new(),
    };
    let own = [charge, "balance_transaction", "failure_balance_transaction"].map(|key| object.id(key));
    let of_a_dispute = object.objects("balance_transactions").into_iter().map(|one| one.id("id"));
    own.into_iter().chain(of_a_dispute).filter_map(|id| id.ok()?).collect()
}

/// What a capture left of its hold, if the charge shows that much as refunded. Less than that is a real refund, which
/// was made between two captures.
fn released(charge: &Object<'_>) -> Option<Money> {
    let [held, captured, refunded] =
        ["amount", "amount_captured", "amount_refunded"].map(|key| money(charge, key).ok()?);
    let (rest, refunded) = (held?.amount.value() - captured?.amount.value(), refunded?);
    (rest > 0 && refunded.amount.value() >= rest).then(|| Money { amount: Amount::size_of(&rest), ..refunded })
}

fn of_refund(refund: &Object<'_>, reader: &mut Reader<'_>) -> Facts {
    let state = match &*refund.text("status").unwrap_or_default().to_lowercase() {
        "pending" | "requires_action" => RefundState::Processing,
        "canceled" => RefundState::Canceled,
        "failed" => RefundState::Failed,
        "succeeded" => RefundState::Succeeded,
        _ => return Facts::default(),
    };
    let claim = Claim::Refund { id: reader.required_id(refund, "id").unwrap_or_default(), state, proves_paid: false };
    Facts { claim, money: reader.optional(money(refund, "amount")), refund_failure_is_final: true, ..Facts::default() }
}

/// `prevented` is left unclear: it may mean that the dispute was blocked, or that it was settled by a refund.
fn of_dispute(dispute: &Object<'_>, reader: &mut Reader<'_>) -> Facts {
    let step = match &*dispute.text("status").unwrap_or_default().to_lowercase() {
        "needs_response" | "under_review" | "appeal_needs_response" | "appeal_under_review" => Dispute::Opened,
        "won" => Dispute::Reversed,
        "lost" => Dispute::ChargedBack,
        _ => return Facts::default(),
    };
    let claim = Claim::DisputeStep { id: reader.required_id(dispute, "id").unwrap_or_default(), step };
    let money = reader.optional(money(dispute, "amount"));
    let money = money.map(|money| Money { amount: taken(dispute, &money).unwrap_or(money.amount), ..money });
    Facts { claim, money, takes_money_when_opened: true, ..Facts::default() }
}

/// What a dispute's balance transactions took in all. Stripe can give a part back, and still say that it is lost.
fn taken(dispute: &Object<'_>, own: &Money) -> Option<Amount> {
    let transactions = dispute.objects("balance_transactions");
    let mut in_currency = transactions.iter().filter(|one| one.currency("currency") == own.currency).peekable();
    in_currency.peek()?;
    let sum: i128 =
        in_currency.map(|one| one.exact("amount")?.parse::<i64>().ok().map(i128::from)).sum::<Option<_>>()?;
    Amount::parse(&(-sum).max(0).to_string())?.in_major_units(decimals(own.currency.as_deref()?)?)
}

fn money(object: &Object<'_>, key: &str) -> Result<Option<Money>, String> {
    object.minor_money(key, "currency", decimals)
}

/// Stripe's are its own: it gives ISK and UGX two, and MGA none.
fn decimals(currency: &str) -> Option<u16> {
    Some(match currency {
        "BIF" | "CLP" | "DJF" | "GNF" | "JPY" | "KMF" | "KRW" | "MGA" | "PYG" | "RWF" | "VND" | "VUV" | "XAF"
        | "XOF" | "XPF" => 0,
        "BHD" | "JOD" | "KWD" | "OMR" | "TND" => 3,
        _ if currency.len() == 3 && currency.bytes().all(|byte| byte.is_ascii_uppercase()) => 2,
        _ => return None,
    })
}

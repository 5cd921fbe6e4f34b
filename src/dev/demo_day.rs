//! A made-up day at a small shop: mostly paid orders, and one of each common problem.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub const FIRST_ORDER: &str = "A-10001";
const PLAIN_ORDERS: usize = 160;
/// How busy each of the last 24 hours was, oldest first.
const BUSYNESS: [u8; 24] = [6, 7, 8, 9, 9, 8, 6, 4, 3, 2, 1, 1, 1, 2, 3, 5, 7, 9, 11, 10, 9, 10, 9, 8];
const HOUR: i32 = 3600;

#[derive(Clone)]
pub struct Webhook {
    pub provider: &'static str,
    pub order: String,
    pub status: &'static str,
    pub amount: String,
    /// Laid over the provider's sample.
    pub fields: Map<String, Value>,
    pub age_s: i32,
    /// The amount that the shop registered for the order.
    pub expected: Option<String>,
    /// Changed after it was signed, so that it is refused.
    pub is_tampered: bool,
}

struct Day {
    random: Rng,
    orders: usize,
    webhooks: Vec<Webhook>,
}

/// Oldest first. Every run gives the same.
pub fn webhooks() -> Vec<Webhook> {
    let mut day = Day { random: Rng::with_seed(7), orders: 0, webhooks: Vec::new() };
    day.problems();
    let hours: Vec<_> = (0..24).rev().zip(BUSYNESS).flat_map(|(hour, weight)| vec![hour; weight.into()]).collect();
    let mut ages: Vec<_> =
        hours.iter().cycle().take(PLAIN_ORDERS).map(|hour| hour * HOUR + day.random.i32(600..HOUR)).collect();
    ages.sort_by_key(|age| -age);
    ages.into_iter().for_each(|age_s| day.plain_order(age_s));
    day.webhooks.sort_by_key(|webhook| -webhook.age_s);
    day.webhooks
}

impl Day {
    fn plain_order(&mut self, age_s: i32) {
        let (provider, statuses): (_, &[_]) = match self.random.u8(..100) {
            0..42 => ("pagsmile", &["PROCESSING", "SUCCESS"]),
            42..49 => ("pagsmile", &["PROCESSING", "EXPIRED"]),
            49..72 => ("convergegate", &["PENDING", "COMPLETED"]),
            72..77 => ("convergegate", &["PENDING", "DECLINED"]),
            77..91 => ("payout_gateway", &["new", "processing", "completed"]),
            _ => ("pis", &["pending", "completed"]),
        };
        let order = self.order(provider, age_s);
        self.send(&order, statuses);
    }

    fn problems(&mut self) {
        let short =
            Webhook { amount: "149.90".into(), expected: Some("194.90".into()), ..self.order("pagsmile", HOUR / 4) };
        self.send(&short, &["PROCESSING", "SUCCESS"]);

        let twice = self.order("pagsmile", 3 * HOUR);
        self.send(&twice, &["PROCESSING", "SUCCESS"]);
        let second = json!({ "trade_no": self.digits(19) });
        self.send(&twice.later(600, second), &["PROCESSING", "SUCCESS"]);

        let disputed = self.order("pagsmile", 21 * HOUR);
        self.send(&disputed, &["PROCESSING", "SUCCESS"]);
        self.send(&disputed.later(16 * HOUR, json!({})), &["DISPUTE"]);

        for (age_s, end) in [(9 * HOUR, "REFUNDED"), (7 * HOUR, "REFUND_REFUSED")] {
            let paid =
                Webhook { amount: "320.00".into(), expected: Some("320.00".into()), ..self.order("pagsmile", age_s) };
            self.send(&paid, &["PROCESSING", "SUCCESS"]);
            let refund = paid.later(age_s - HOUR / 2, json!({ "out_request_no": format!("R-{}", self.digits(5)) }));
            self.send(&Webhook { amount: "80.00".into(), ..refund }, &["REFUND_PROCESSING", end]);
        }
        for (provider, age_s, statuses) in [
            ("convergegate", 2 * HOUR, &["PENDING", "DECLINED", "COMPLETED"][..]),
            ("convergegate", 5 * HOUR, &["PENDING", "ON_HOLD"]),
            ("payout_gateway", 27 * HOUR, &["new", "processing"]),
            ("payout_gateway", 26 * HOUR, &["new", "processing"]),
            ("payout_gateway", 4 * HOUR, &["new", "processing", "partially_completed"]),
            ("pagsmile", 200, &["PROCESSING"]),
        ] {
            let order = self.order(provider, age_s);
            self.send(&order, statuses);
        }
        for age_s in (0..7).map(|n| 6 * HOUR - n * 900) {
            let refused = Webhook { is_tampered: true, expected: None, ..self.order("convergegate", age_s) };
            self.send(&refused, &["COMPLETED"]);
        }
    }

    fn order(&mut self, provider: &'static str, age_s: i32) -> Webhook {
        self.orders += 1;
        let (number, is_payout) = (10_000 + self.orders, provider == "payout_gateway");
        let whole = if is_payout { self.random.u32(200..4000) } else { self.random.u32(19..480) };
        let amount = format!("{whole}.{}", self.random.choice(["00", "50", "90", "99"]).unwrap_or("00"));
        let (email, id) =
            (format!("customer{}@example.com", self.orders), format!("{:020x}", self.random.u128(..) >> 48));
        let fields = match provider {
            "pagsmile" => json!({
                "trade_no": self.digits(19),
                "user": { "email": email },
                "pix": { "end_to_end_id": format!("E{}", self.digits(31)) },
            }),
            "convergegate" => json!({ "id": id, "customer": { "email": email } }),
            "payout_gateway" => json!({ "id": id }),
            _ => json!({}),
        };
        let order = format!("{}-{number}", if is_payout { "P" } else { "A" });
        let expected = (provider != "pis").then(|| amount.clone());
        let plain =
            Webhook { provider, order, status: "", amount, fields: Map::new(), age_s, expected, is_tampered: false };
        plain.later(0, fields)
    }

    /// A minute or two apart.
    fn send(&mut self, first: &Webhook, statuses: &[&'static str]) {
        let mut age_s = first.age_s;
        for (index, status) in statuses.iter().enumerate() {
            let expected = first.expected.clone().filter(|_| index == 0);
            self.webhooks.push(Webhook { status, age_s, expected, ..first.clone() });
            age_s -= self.random.i32(20..150);
        }
    }

    fn digits(&mut self, count: usize) -> String {
        (0..count).map(|index| if index == 0 { '2' } else { self.random.digit(10) }).collect()
    }
}

impl Webhook {
    fn later(&self, seconds: i32, fields: Value) -> Self {
        let mut later = Self { age_s: self.age_s - seconds, ..self.clone() };
        later.fields.extend(fields.as_object().cloned().unwrap_or_default());
        later
    }
}

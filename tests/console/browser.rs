//! Headless Chromium, driven through chromedriver by the WebDriver protocol.

use std::{
    fs,
    process::{Command, Stdio},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Process, Service, eventually, free_port, http};

pub struct Browser {
    port: u16,
    session: String,
    pub console: String,
    downloads: TempDir,
    _driver: Process,
}

impl Browser {
    /// Signed in, and on the overview. Pages' scripts are off, since the console must work without them.
    pub fn new(service: &Service, login: &str) -> Self {
        let (port, downloads) = (free_port(), TempDir::new().unwrap());
        let mut driver = Command::new("chromedriver");
        let _driver = Process::spawn(driver.arg(format!("--port={port}")).stdout(Stdio::null()).stderr(Stdio::null()));
        eventually("chromedriver listens", || http::get(port, "/status").is_ok());
        let mut args = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--window-size=1280,900",
        ];
        args.extend(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let prefs = json!({ "download.default_directory": downloads.path(), "profile.managed_default_content_settings.javascript": 2 });
        let wanted =
            json!({ "capabilities": { "alwaysMatch": { "goog:chromeOptions": { "args": args, "prefs": prefs } } } });
        let session = call(port, "POST", "/session", &wanted).unwrap()["sessionId"].as_str().unwrap().to_owned();
        let console = format!("http://127.0.0.1:{}", service.admin_port);
        let browser = Self { port, session, console, downloads, _driver };
        browser.visit(&format!("http://{login}@127.0.0.1:{}/", service.admin_port));
        browser.open("/");
        browser
    }

    fn call(&self, method: &str, path: &str, body: &Value) -> Result<Value, String> {
        call(self.port, method, &format!("/session/{}{path}", self.session), body)
    }

    pub fn visit(&self, url: &str) {
        self.call("POST", "/url", &json!({ "url": url })).unwrap();
    }

    pub fn open(&self, path: &str) {
        self.visit(&format!("{}{path}", self.console));
    }

    pub fn back(&self) {
        self.call("POST", "/back", &json!({})).unwrap();
    }

    /// The path and what follows it.
    pub fn address(&self) -> String {
        self.call("GET", "/url", &Value::Null).unwrap().as_str().unwrap().replace(&self.console, "")
    }

    /// The left edge, the width and the height of each element, in pixels.
    pub fn boxes(&self, xpath: &str) -> Vec<[f64; 3]> {
        let read = |element| self.call("GET", &format!("/element/{element}/rect"), &Value::Null).unwrap();
        let sizes = |rect: Value| ["x", "width", "height"].map(|name| rect[name].as_f64().unwrap());
        self.find(xpath).unwrap().into_iter().map(read).map(sizes).collect()
    }

    pub fn set_width(&self, pixels: u32) {
        let params = json!({ "width": pixels, "height": 700, "deviceScaleFactor": 1, "mobile": false });
        self.call(
            "POST",
            "/goog/cdp/execute",
            &json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": params }),
        )
        .unwrap();
    }

    /// Loads a page until it has these words.
    #[track_caller]
    pub fn awaits(&self, path: &str, words: &str) {
        let deadline = std::time::Instant::now() + std::time::Duration::from_secs(30);
        while {
            self.open(path);
            !self.text().contains(words)
        } {
            assert!(std::time::Instant::now() < deadline, "{words:?} is not in: {}", self.text());
        }
    }

    /// As in the browser's settings, where the usual size is 16.
    pub fn set_font_size(&self, pixels: u32) {
        let command = json!({ "cmd": "Page.setFontSizes", "params": { "fontSizes": { "standard": pixels } } });
        self.call("POST", "/goog/cdp/execute", &command).unwrap();
    }

    fn find(&self, xpath: &str) -> Result<Vec<String>, String> {
        let found = self.call("POST", "/elements", &json!({ "using": "xpath", "value": xpath }))?;
        let id = |element: &Value| element.as_object().unwrap().values().next().unwrap().as_str().unwrap().to_owned();
        Ok(found.as_array().unwrap().iter().map(id).collect())
    }

    pub fn count(&self, xpath: &str) -> usize {
        self.find(xpath).unwrap().len()
    }

    #[track_caller]
    fn act(&self, xpath: &str, action: &str, body: &Value) {
        let Some(first) = self.find(xpath).unwrap().into_iter().next() else {
            panic!("no {xpath} in:\n{}", self.text())
        };
        self.call("POST", &format!("/element/{first}/{action}"), body).unwrap();
    }

    /// The first link, button or option with these words.
    #[track_caller]
    pub fn click(&self, words: &str) {
        self.click_at(&format!("(//a | //button | //summary | //option)[normalize-space() = '{words}']"));
    }

    #[track_caller]
    pub fn click_at(&self, xpath: &str) {
        self.act(xpath, "click", &json!({}));
    }

    /// Types into the first field whose label holds these words, and presses Enter.
    #[track_caller]
    pub fn enter(&self, label: &str, text: &str) {
        let field = format!("//label[contains(., '{label}')]/input | //input[contains(@aria-label, '{label}')]");
        self.act(&field, "value", &json!({ "text": format!("{text}\u{e007}") }));
    }

    /// What a person can see, with single spaces. It is empty between two pages.
    pub fn text(&self) -> String {
        let body = self.find("//body").ok().and_then(|mut found| found.pop());
        let text = body.and_then(|body| self.call("GET", &format!("/element/{body}/text"), &Value::Null).ok());
        text.as_ref().and_then(Value::as_str).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub fn sees(&self, words: &str) {
        let deadline = std::time::Instant::now() + std::time::Duration::from_secs(30);
        while !self.text().contains(words) {
            assert!(std::time::Instant::now() < deadline, "{words:?} is not in: {}", self.text());
        }
    }

    #[track_caller]
    pub fn does_not_see(&self, words: &str) {
        let text = self.text();
        assert!(!text.is_empty() && !text.contains(words), "{words:?} is in: {text}");
    }

    pub fn downloaded_csv(&self) -> String {
        let csv = || {
            let mut paths = fs::read_dir(&self.downloads).unwrap().map(|entry| entry.unwrap().path());
            fs::read_to_string(paths.find(|path| path.extension().is_some_and(|end| end == "csv"))?).ok()
        };
        eventually("the download ends", || csv().is_some_and(|text| !text.is_empty()));
        csv().unwrap()
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.call("DELETE", "", &Value::Null);
    }
}

fn call(port: u16, method: &str, path: &str, body: &Value) -> Result<Value, String> {
    let body = if body.is_null() { String::new() } else { body.to_string() };
    let request =
        format!("{method} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    let answer = http::exchange(port, request.as_bytes()).map_err(|error| format!("{path}: {error}"))?;
    if answer.status == 200 { Ok(answer.json()["value"].take()) } else { Err(format!("{path}: {:.500}", answer.body)) }
}

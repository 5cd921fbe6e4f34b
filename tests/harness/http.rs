//! HTTP/1.1 on a bare socket, so that a test controls every byte.

use std::{
    io::{self, BufRead, BufReader, Write},
    net::TcpStream,
    time::Duration,
};

#[derive(Clone, Debug)]
pub struct Hook {
    pub path: String,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Hook {
    pub fn at(&self, path: &str) -> Self {
        Self { path: path.into(), ..self.clone() }
    }

    /// Adds a header line, even if there is one of that name.
    pub fn with(&self, name: &'static str, value: &str) -> Self {
        let mut hook = self.clone();
        hook.headers.push((name, value.into()));
        hook
    }

    pub fn signature(&self) -> &str {
        &self.headers[0].1
    }

    pub fn signed(&self, signature: &str) -> Self {
        let mut hook = self.clone();
        hook.headers[0].1 = signature.into();
        hook
    }

    pub fn bytes(&self) -> Vec<u8> {
        let headers: String = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let head = format!(
            "POST {} HTTP/1.1\r\nHost: localhost\r\n{headers}Content-Length: {}\r\n\r\n",
            self.path,
            self.body.len()
        );
        [head.as_bytes(), &self.body].concat()
    }
}

/// A response or, at a stand-in peer, a request. Then `status` is 0.
#[derive(Clone, Debug)]
pub struct Answer {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub body: String,
}

impl Answer {
    pub fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let mut lines = stream.by_ref().lines();
        let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        let status = first.split(' ').nth(1).and_then(|status| status.parse().ok()).unwrap_or(0);
        let mut answer = Self { status, headers: Vec::new(), body: String::new() };
        while let Some((name, value)) = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??.split_once(':') {
            answer.headers.push((name.to_lowercase(), value.trim().into()));
        }
        let mut body = vec![0; answer.header("content-length").map_or(0, |length| length.parse().unwrap())];
        stream.read_exact(&mut body)?;
        Ok(Self { body: String::from_utf8(body).unwrap(), ..answer })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(known, _)| known == name).map(|(_, value)| value.as_str())
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    /// Such as `401 invalid_signature`, or `200`.
    pub fn code(&self) -> String {
        format!("{} {}", self.status, self.json()["error"].as_str().unwrap_or_default()).trim().into()
    }
}

pub fn connect(port: u16) -> io::Result<BufReader<TcpStream>> {
    let stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(Duration::from_secs(30)))?;
    Ok(BufReader::new(stream))
}

pub fn exchange(port: u16, request: &[u8]) -> io::Result<Answer> {
    let mut stream = connect(port)?;
    stream.get_mut().write_all(request)?;
    Answer::read(&mut stream)
}

pub fn get(port: u16, path: &str) -> io::Result<Answer> {
    exchange(port, format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes())
}

/// `call` is a method and a path below `/v1`.
pub fn api_request(token: &str, call: &str, body: &str) -> Vec<u8> {
    let (line, length) = (call.replacen(' ', " /v1", 1), body.len());
    format!(
        "{line} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\nContent-Length: {length}\r\n\r\n{body}"
    )
    .into()
}

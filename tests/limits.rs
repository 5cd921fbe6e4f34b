//! Past each limit there is a clear refusal, and genuine webhooks still get through.

use std::{io::Write, net::Shutdown, process::Command};

use crate::harness::{
    Db, Service, eventually,
    http::{self, Answer},
    wire::Sender::*,
};

#[test]
fn size_and_encoding_are_limited() {
    let s = Service::start("");
    let sized = |bytes| {
        let text = Convergegate.paid("a").text();
        Convergegate.sign(text.clone() + &" ".repeat(bytes - text.len()))
    };
    s.deliver([&sized(1 << 20)]);
    assert_eq!(s.post(&sized((1 << 20) + 1)).code(), "413 payload_too_large");
    for (bytes, expected) in [(5000, "200"), ((1 << 20) + 1, "413 payload_too_large")] {
        let hook = sized(bytes);
        let mut request = format!(
            "POST {} HTTP/1.1\r\nSignature: {}\r\nTransfer-Encoding: chunked\r\n\r\n",
            hook.path,
            hook.signature()
        );
        for chunk in hook.body.chunks(1000).chain([&[][..]]) {
            request += &format!("{:x}\r\n{}\r\n", chunk.len(), str::from_utf8(chunk).unwrap());
        }
        assert_eq!(http::exchange(s.port, request.as_bytes()).unwrap().code(), expected);
    }
    assert_eq!(s.post(&sized(999).with("Content-Encoding", "identity, gzip")).code(), "415 unsupported_encoding");
    assert_eq!(s.post(&sized(999).with("X-Padding", &"x".repeat(17 << 10))).status, 431);
}

#[test]
fn slow_headers_and_bodies_are_cut_off_and_an_idle_connection_is_not() {
    let s = Service::start("");
    let request = Pagsmile.paid("a").hook().bytes();
    let begin = |bytes: usize| {
        let mut stream = http::connect(s.port).unwrap();
        stream.get_mut().write_all(&request[..bytes]).unwrap();
        stream
    };
    let (mut idle, mut cut_short) = (begin(request.len()), begin(request.len() - 1));
    assert_eq!(Answer::read(&mut idle).unwrap().code(), "200");
    cut_short.get_mut().shutdown(Shutdown::Write).unwrap();
    assert_eq!(Answer::read(&mut cut_short).unwrap().code(), "400 incomplete_body");
    for mut slow in [begin(30), begin(request.len() - 1)] {
        assert_eq!(Answer::read(&mut slow).unwrap().code(), "408 request_timeout");
    }
    idle.get_mut().write_all(&request).unwrap();
    assert_eq!(Answer::read(&mut idle).unwrap().code(), "200");
}

#[test]
fn at_the_connection_limit_the_slowest_makes_room() {
    let mut s = Service::new(&Db::new(), "");
    let mut serve = Command::new("sh");
    serve
        .args(["-c", r#"ulimit -n 320 && exec "$0" serve --config "$1""#, env!("CARGO_BIN_EXE_payhook")])
        .arg(s.path("payhook.toml"));
    s.spawn(serve);
    s.wait_ready();
    let mut first = http::connect(s.port).unwrap();
    first
        .get_mut()
        .write_all(b"POST /webhooks/pagsmile HTTP/1.1\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n")
        .unwrap();
    assert_eq!(Answer::read(&mut first).unwrap().status, 100);
    let _crowd: Vec<_> = (0..100).map(|_| http::connect(s.port).unwrap()).collect();
    s.deliver([&Pagsmile.paid("a").hook()]);
    assert_eq!(Answer::read(&mut first).unwrap().code(), "503 unavailable");
}

#[test]
fn large_bodies_share_a_budget_that_usual_ones_do_not_need() {
    let s = Service::start("");
    let large = Convergegate.paid("large").set("description", "x".repeat(1_000_000)).hook();
    let hold = || {
        let mut stream = http::connect(s.port).unwrap();
        let _ = stream.get_mut().write_all(&large.bytes()[..900_000]);
        stream
    };
    let mut crowd: Vec<_> = (0..30).map(|_| hold()).collect();
    eventually("a large body is refused", || {
        crowd.push(hold());
        s.post(&large).code() == "503 unavailable"
    });
    s.deliver([&Convergegate.paid("usual").hook()]);
    drop(crowd);
    eventually("the budget is free again", || s.post(&large).status == 200);
}

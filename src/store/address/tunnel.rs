//! Carries one of sqlx's connections over TLS that payhook sets up itself.
//!
//! sqlx trusts the public authorities beside any private one, whatever its features, and takes neither a TLS
//! configuration nor an open socket. Checking the server on a connection of its own would prove nothing about the
//! next one. So sqlx speaks plainly to a Unix socket inside this process, and a task relays that to the server.

use std::{
    fs,
    io::{self, ErrorKind, IoSlice, Read, Write},
    net::IpAddr,
    path::PathBuf,
    sync::Arc,
    time::Duration,
};

use rustls::{ClientConfig, ClientConnection, pki_types::ServerName};
use sqlx::{
    Connection, PgConnection,
    postgres::{PgConnectOptions, PgSslMode},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, Interest},
    net::{TcpStream, UnixListener, UnixStream},
    time::timeout,
};

use crate::text;

/// PostgreSQL's SSLRequest: its length, and its code.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
/// The most that one TLS record holds.
const BUFFER_BYTES: usize = 16 * 1024;
/// While the server takes no bytes, the relay cannot see that sqlx has given up.
const STALL_LIMIT: Duration = Duration::from_secs(60);

/// `address`, if given, is where the host is, in place of a look-up.
pub async fn connect(
    options: PgConnectOptions,
    address: Option<IpAddr>,
    config: Arc<ClientConfig>,
) -> sqlx::Result<PgConnection> {
    let (host, port) = (options.get_host().to_owned(), options.get_port());
    let server = match address {
        Some(address) => TcpStream::connect((address, port)).await?,
        None => TcpStream::connect((&*host, port)).await?,
    };
    let link = Link::secure(server, host, config).await?;
    let entrance = Entrance::open(port)?;
    let options = options.socket(&entrance.folder).ssl_mode(PgSslMode::Disable);
    let relay = async {
        tokio::spawn(link.relay(entrance.accept().await?));
        Ok(())
    };
    Ok(tokio::try_join!(PgConnection::connect_with(&options), relay)?.0)
}

/// Where sqlx connects. It exists only until it has.
struct Entrance {
    folder: PathBuf,
    listener: UnixListener,
}

impl Entrance {
    /// On Linux a name that begins with NUL needs no file, so it works in a read-only container.
    const IS_ABSTRACT: bool = cfg!(target_os = "linux");

    fn open(port: u16) -> io::Result<Self> {
        let name = format!("payhook-{:.16}", text::random_hex().map_err(io::Error::other)?);
        let folder = if Self::IS_ABSTRACT { format!("\0{name}").into() } else { std::env::temp_dir().join(name) };
        if !Self::IS_ABSTRACT {
            fs::create_dir(&folder)?;
        }
        Ok(Self { listener: UnixListener::bind(folder.join(format!(".s.PGSQL.{port}")))?, folder })
    }

    /// Another process is turned away, because the link may be logged in by a client certificate.
    async fn accept(&self) -> io::Result<UnixStream> {
        loop {
            let (stream, _) = self.listener.accept().await?;
            if stream.peer_cred()?.pid().is_some_and(|pid| pid.cast_unsigned() == std::process::id()) {
                return Ok(stream);
            }
        }
    }
}

impl Drop for Entrance {
    fn drop(&mut self) {
        if !Self::IS_ABSTRACT {
            let _ = fs::remove_dir_all(&self.folder);
        }
    }
}

struct Link {
    server: TcpStream,
    tls: ClientConnection,
}

impl Link {
    async fn secure(mut server: TcpStream, host: String, config: Arc<ClientConfig>) -> sqlx::Result<Self> {
        server.set_nodelay(true)?;
        server.write_all(&TLS_REQUEST).await?;
        if server.read_u8().await? != b'S' {
            return Err(sqlx::Error::Tls("server does not support TLS".into()));
        }
        let name = ServerName::try_from(host).map_err(|error| sqlx::Error::Tls(error.into()))?;
        let mut tls = ClientConnection::new(config, name).map_err(|error| sqlx::Error::Tls(error.into()))?;
        while tls.is_handshaking() {
            server.ready(if tls.wants_write() { Interest::WRITABLE } else { Interest::READABLE }).await?;
            unless_blocked(tls.complete_io(&mut NonBlocking(&server)))?;
        }
        Ok(Self { server, tls })
    }

    /// Ends when either side does. sqlx then sees a closed connection, and reports that.
    async fn relay(self, mut client: UnixStream) -> io::Result<()> {
        let Self { server, mut tls } = self;
        let (mut from_client, mut to_client) = client.split();
        let (mut outgoing, mut incoming, mut unsent) = (vec![0; BUFFER_BYTES], vec![0; BUFFER_BYTES], 0..0);
        loop {
            if unsent.is_empty() {
                match unless_blocked(tls.reader().read(&mut incoming))? {
                    Some(0) => return Ok(()),
                    length => unsent = 0..length.unwrap_or(0),
                }
            }
            tokio::select! {
                length = from_client.read(&mut outgoing), if !tls.wants_write() => match length? {
                    0 => break,
                    length => tls.writer().write_all(&outgoing[..length])?,
                },
                ready = timeout(STALL_LIMIT, server.writable()), if tls.wants_write() => {
                    ready??;
                    unless_blocked(tls.write_tls(&mut NonBlocking(&server)))?;
                }
                ready = server.readable(), if unsent.is_empty() => {
                    ready?;
                    unless_blocked(tls.read_tls(&mut NonBlocking(&server)))?;
                    tls.process_new_packets().map_err(io::Error::other)?;
                }
                length = to_client.write(&incoming[unsent.clone()]), if !unsent.is_empty() => unsent.start += length?,
            }
        }
        tls.send_close_notify();
        tls.write_tls(&mut NonBlocking(&server)).map(drop)
    }
}

fn unless_blocked<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// rustls reads and writes through the standard library's traits.
struct NonBlocking<'a>(&'a TcpStream);

impl Read for NonBlocking<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.try_read(buffer)
    }
}

impl Write for NonBlocking<'_> {
    fn write(&mut self, buffer: &[u8]) -> io::Result<usize> {
        self.0.try_write(buffer)
    }

    fn write_vectored(&mut self, buffers: &[IoSlice<'_>]) -> io::Result<usize> {
        self.0.try_write_vectored(buffers)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

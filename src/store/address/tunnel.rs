//! Carries one of sqlx's connections over TLS that payhook sets up itself.
//!
//! sqlx trusts the public authorities beside any private one, whatever its features, and takes neither a TLS
//! configuration nor an open socket. Checking the server on a connection of its own would prove nothing about the
//! next one. So sqlx speaks plainly to a Unix socket inside this process, and a task relays that to the server.

use std::{fs, io, net::IpAddr, path::PathBuf, pin::Pin, sync::Arc, time::Duration};

use rustls::{ClientConfig, pki_types::ServerName};
use sqlx::{
    Connection, PgConnection,
    postgres::{PgConnectOptions, PgSslMode},
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, copy, split},
    net::{TcpStream, UnixListener, UnixStream},
};
use tokio_io_timeout::TimeoutStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

use crate::text;

/// PostgreSQL's SSLRequest: its length, and its code.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
/// While the server takes no bytes, the relay cannot see that sqlx has given up.
const STALL_LIMIT: Duration = Duration::from_secs(60);

type Secured = TlsStream<Pin<Box<TimeoutStream<TcpStream>>>>;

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
    let server = secure(server, host, config).await?;
    let entrance = Entrance::open(port)?;
    let options = options.socket(&entrance.folder).ssl_mode(PgSslMode::Disable);
    let relay = async {
        tokio::spawn(relay(entrance.accept().await?, server));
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

    /// Another process is turned away, because the connection may be logged in by a client certificate.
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

/// Ends when either side does. sqlx then sees a closed connection, and reports that.
/// `copy_bidirectional` would wait for both, and a frozen server never closes its side.
async fn relay(mut client: UnixStream, server: Secured) -> io::Result<()> {
    let ((mut from_client, mut to_client), (mut from_server, mut to_server)) = (client.split(), split(server));
    tokio::select! {
        sent = copy(&mut from_client, &mut to_server) => sent?,
        received = copy(&mut from_server, &mut to_client) => received?,
    };
    to_server.shutdown().await
}

async fn secure(mut server: TcpStream, host: String, config: Arc<ClientConfig>) -> sqlx::Result<Secured> {
    server.set_nodelay(true)?;
    server.write_all(&TLS_REQUEST).await?;
    if server.read_u8().await? != b'S' {
        return Err(sqlx::Error::Tls("server does not support TLS".into()));
    }
    let name = ServerName::try_from(host).map_err(|error| sqlx::Error::Tls(error.into()))?;
    let mut server = TimeoutStream::new(server);
    server.set_write_timeout(Some(STALL_LIMIT));
    Ok(TlsConnector::from(config).connect(name, Box::pin(server)).await?)
}

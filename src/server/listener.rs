//! Accepting connections, with TLS if it is configured. A slow handshake holds up no other.

use std::fmt::Display;
use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpListener;
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;

use super::access::{Peer, common_name};
use super::connections::{Activity, Protocol};
use super::shared::Shared;
use super::socket::Socket;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// After an error such as having no file descriptors left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const WARNING_INTERVAL: Duration = Duration::from_secs(10);

/// Where a request has come from.
#[derive(Clone)]
pub struct Origin {
    pub peer: Peer,
    pub activity: Arc<Activity>,
}

pub struct Connection {
    stream: Either<Socket, Box<TlsStream<Socket>>>,
    origin: Origin,
}

/// Hands out connections whose handshake is done, to tonic or to axum.
pub struct Listener {
    accepted: mpsc::Receiver<Connection>,
    address: SocketAddr,
}

impl Listener {
    pub(super) fn start(
        socket: TcpListener,
        protocol: Protocol,
        shared: Arc<Shared>,
    ) -> io::Result<Self> {
        let address = socket.local_addr()?;
        let (sender, accepted) = mpsc::channel(64);
        tokio::spawn(accept_all(socket, protocol, shared, sender));
        Ok(Self { accepted, address })
    }

    pub fn into_stream(self) -> impl futures_util::Stream<Item = io::Result<Connection>> {
        futures_util::StreamExt::map(
            tokio_stream::wrappers::ReceiverStream::new(self.accepted),
            Ok,
        )
    }
}

/// Ends when the listener is dropped.
async fn accept_all(
    listener: TcpListener,
    protocol: Protocol,
    shared: Arc<Shared>,
    sender: mpsc::Sender<Connection>,
) {
    let mut last_warning: Option<Instant> = None;
    let mut warn = |cause: &dyn Display| {
        if last_warning.is_none_or(|last| last.elapsed() > WARNING_INTERVAL) {
            tracing::warn!(%cause, "a connection could not be accepted");
            last_warning = Some(Instant::now());
        }
    };
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = sender.closed() => return,
        };
        let (stream, address) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                warn(&error);
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            }
        };
        let Some(place) = shared.connections.admit(protocol) else {
            let limit = shared.connections.limit;
            warn(&format_args!("past the limit max-connections of {limit}"));
            continue;
        };
        let shared = shared.clone();
        let sender = sender.clone();
        tokio::spawn(async move {
            if let Some(connection) = handshake(Socket { stream, place }, address, &shared).await {
                let _ = sender.send(connection).await;
            }
        });
        // A connection that has made way gets to give its descriptor back.
        tokio::task::yield_now().await;
    }
}

async fn handshake(socket: Socket, address: SocketAddr, shared: &Shared) -> Option<Connection> {
    let _ = socket.stream.set_nodelay(true);
    let mut origin = Origin {
        peer: Peer {
            address,
            certificate_name: None,
        },
        activity: socket.place.activity.clone(),
    };
    let Some(config) = shared.access.tls() else {
        let stream = Either::Left(socket);
        return Some(Connection { stream, origin });
    };

    let accept = TlsAcceptor::from(config).accept(socket);
    let stream = match tokio::time::timeout(HANDSHAKE_TIMEOUT, accept).await.ok()? {
        Ok(stream) => stream,
        Err(error) => {
            tracing::debug!(%address, %error, "TLS handshake failed");
            return None;
        }
    };
    let (_, session) = stream.get_ref();
    let chain = session.peer_certificates().unwrap_or_default();
    origin.peer.certificate_name = chain.first().and_then(common_name);
    let stream = Either::Right(Box::new(stream));
    Some(Connection { stream, origin })
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let Some(connection) = self.accepted.recv().await else {
            return std::future::pending().await;
        };
        let address = connection.origin.peer.address;
        (connection, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl axum::extract::connect_info::Connected<axum::serve::IncomingStream<'_, Listener>> for Origin {
    fn connect_info(stream: axum::serve::IncomingStream<'_, Listener>) -> Self {
        stream.io().origin.clone()
    }
}

impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = Origin;

    fn connect_info(&self) -> Origin {
        self.origin.clone()
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        match &mut self.stream {
            Either::Left(plain) => Pin::new(plain).poll_write_vectored(context, parts),
            Either::Right(tls) => Pin::new(tls).poll_write_vectored(context, parts),
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

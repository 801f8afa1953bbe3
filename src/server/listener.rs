//! Accepting connections, with TLS if it is configured. A slow handshake holds up no other.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either;

use super::access::{Peer, common_name};
use super::shared::Shared;

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// After an error such as having no file descriptors left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub struct Connection {
    stream: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    peer: Peer,
}

/// Hands out connections whose handshake is done, to tonic or to axum.
pub struct Listener {
    accepted: mpsc::Receiver<Connection>,
    address: SocketAddr,
}

impl Listener {
    pub(super) fn start(socket: TcpListener, shared: Arc<Shared>) -> io::Result<Self> {
        let address = socket.local_addr()?;
        let (sender, accepted) = mpsc::channel(64);
        tokio::spawn(accept_all(socket, shared, sender));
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
async fn accept_all(socket: TcpListener, shared: Arc<Shared>, sender: mpsc::Sender<Connection>) {
    loop {
        let accepted = tokio::select! {
            accepted = socket.accept() => accepted,
            () = sender.closed() => return,
        };
        let Ok((stream, address)) = accepted else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let shared = shared.clone();
        let sender = sender.clone();
        tokio::spawn(async move {
            if let Some(connection) = handshake(stream, address, &shared).await {
                let _ = sender.send(connection).await;
            }
        });
    }
}

async fn handshake(stream: TcpStream, address: SocketAddr, shared: &Shared) -> Option<Connection> {
    let _ = stream.set_nodelay(true);
    let mut peer = Peer {
        address,
        certificate_name: None,
    };
    let Some(config) = shared.access.tls() else {
        let stream = Either::Left(stream);
        return Some(Connection { stream, peer });
    };

    let accept = TlsAcceptor::from(config).accept(stream);
    let stream = match tokio::time::timeout(HANDSHAKE_TIMEOUT, accept).await.ok()? {
        Ok(stream) => stream,
        Err(error) => {
            tracing::debug!(%address, %error, "TLS handshake failed");
            return None;
        }
    };
    let (_, session) = stream.get_ref();
    let chain = session.peer_certificates().unwrap_or_default();
    peer.certificate_name = chain.first().and_then(common_name);
    let stream = Either::Right(Box::new(stream));
    Some(Connection { stream, peer })
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        let Some(connection) = self.accepted.recv().await else {
            return std::future::pending().await;
        };
        let address = connection.peer.address;
        (connection, address)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        Ok(self.address)
    }
}

impl axum::extract::connect_info::Connected<axum::serve::IncomingStream<'_, Listener>> for Peer {
    fn connect_info(stream: axum::serve::IncomingStream<'_, Listener>) -> Self {
        stream.io().peer.clone()
    }
}

impl tonic::transport::server::Connected for Connection {
    type ConnectInfo = Peer;

    fn connect_info(&self) -> Peer {
        self.peer.clone()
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

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

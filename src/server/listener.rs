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

use super::Shared;
use super::access::{Peer, common_name};

const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// After an error such as having no file descriptors left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub struct Connection {
    stream: Either<TcpStream, Box<TlsStream<TcpStream>>>,
    peer: Peer,
}

pub struct Listener {
    accepted: mpsc::Receiver<Connection>,
    address: SocketAddr,
}

impl Listener {
    pub(super) fn start(socket: TcpListener, shared: Arc<Shared>) -> io::Result<Self> {
        let ((sender, accepted), address) = (mpsc::channel(64), socket.local_addr()?);
        tokio::spawn(async move {
            loop {
                let accepted = tokio::select! {
                    accepted = socket.accept() => accepted,
                    () = sender.closed() => return,
                };
                match accepted {
                    Ok((stream, address)) => drop(tokio::spawn(greet(
                        stream,
                        address,
                        shared.clone(),
                        sender.clone(),
                    ))),
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                }
            }
        });
        Ok(Self { accepted, address })
    }

    pub fn into_stream(self) -> impl futures_util::Stream<Item = io::Result<Connection>> {
        futures_util::StreamExt::map(
            tokio_stream::wrappers::ReceiverStream::new(self.accepted),
            Ok,
        )
    }
}

async fn greet(
    stream: TcpStream,
    address: SocketAddr,
    shared: Arc<Shared>,
    sender: mpsc::Sender<Connection>,
) {
    let _ = stream.set_nodelay(true);
    let connection = match shared.access.tls() {
        None => Connection {
            stream: Either::Left(stream),
            peer: Peer {
                address,
                certificate_name: None,
            },
        },
        Some(config) => {
            match tokio::time::timeout(HANDSHAKE_TIMEOUT, TlsAcceptor::from(config).accept(stream))
                .await
            {
                Ok(Ok(stream)) => {
                    let certificate_name = stream
                        .get_ref()
                        .1
                        .peer_certificates()
                        .and_then(|chain| common_name(chain.first()?));
                    Connection {
                        stream: Either::Right(Box::new(stream)),
                        peer: Peer {
                            address,
                            certificate_name,
                        },
                    }
                }
                Ok(Err(error)) => return tracing::debug!(%address, %error, "TLS handshake failed"),
                Err(_) => return,
            }
        }
    };
    let _ = sender.send(connection).await;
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

//! Accepts connections.

use std::io;
use std::sync::Arc;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;

use super::App;

/// Serves until the process ends.
pub(crate) async fn serve(listener: TcpListener, app: App) -> io::Result<()> {
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    axum::serve(listener, super::router(Arc::new(app))).await
}

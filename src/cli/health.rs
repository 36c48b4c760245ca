//! `kmismatch health`: a container's health check, which has no curl to call.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream, ToSocketAddrs};
use std::process::ExitCode;
use std::time::Duration;

const PATIENCE: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub struct Flags {
    /// The address that the server listens on
    #[arg(long, env = "KMISMATCH_LISTEN", default_value = super::settings::DEFAULT_ADDRESS, value_name = "ADDRESS")]
    listen: String,
}

/// Exits with 1 and never with 2, which Docker reserves.
pub fn run(flags: &Flags) -> ExitCode {
    // A name may stand for several addresses, of which the server listens on one.
    let outcome = flags.listen.to_socket_addrs().and_then(|addresses| {
        addresses
            .map(ask)
            .reduce(Result::or)
            .unwrap_or_else(|| Err(io::ErrorKind::AddrNotAvailable.into()))
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("kmismatch: the server at {} is not ready: {error}", flags.listen);
            ExitCode::FAILURE
        }
    }
}

fn ask(mut address: SocketAddr) -> io::Result<()> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let mut stream = TcpStream::connect_timeout(&address, PATIENCE)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(b"GET /readyz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
    let mut response = String::new();
    stream.take(4096).read_to_string(&mut response)?;
    if response.starts_with("HTTP/1.1 200") {
        Ok(())
    } else {
        Err(io::Error::other(response.lines().last().unwrap_or("no answer").to_owned()))
    }
}

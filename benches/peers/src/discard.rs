//! A bare HTTP/1.1 server that discards request bodies: the cost of just sending the bytes.
//!
//! Bodies need a `Content-Length`. Connections are kept alive.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::{io, thread};

use anyhow::{Result, bail};

/// Large enough to make system calls rare, small enough to stay in the L2 cache.
const BUFFER: usize = 256 * 1024;
const REPLY: &[u8] = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}";

/// Announces its address as kmismatch does, then serves until it is killed.
pub fn serve() -> Result<()> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    println!("listening on http://{}", listener.local_addr()?);
    loop {
        let (stream, _) = listener.accept()?;
        thread::spawn(move || {
            if let Err(error) = converse(&stream) {
                eprintln!("connection dropped: {error}");
            }
        });
    }
}

fn converse(mut stream: &TcpStream) -> Result<()> {
    stream.set_nodelay(true)?;
    let mut reader = BufReader::with_capacity(BUFFER, stream);
    while let Some(head) = read_head(&mut reader)? {
        if head.expects_continue {
            stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
        }
        discard(reader.by_ref().take(head.content_length))?;
        stream.write_all(REPLY)?;
    }
    Ok(())
}

#[derive(Default)]
struct Head {
    content_length: u64,
    expects_continue: bool,
}

/// Returns `None` once the client has closed the connection.
fn read_head(reader: &mut impl BufRead) -> Result<Option<Head>> {
    let mut head = Head::default();
    for line in reader.lines() {
        let line = line?.to_ascii_lowercase();
        if line.is_empty() {
            return Ok(Some(head));
        }
        match line.split_once(':') {
            Some(("content-length", value)) => head.content_length = value.trim().parse()?,
            Some(("expect", _)) => head.expects_continue = true,
            Some(("transfer-encoding", _)) => bail!("a body needs a Content-Length"),
            _ => {}
        }
    }
    Ok(None)
}

fn discard(mut body: impl BufRead) -> io::Result<()> {
    loop {
        match body.fill_buf()?.len() {
            0 => return Ok(()),
            len => body.consume(len),
        }
    }
}

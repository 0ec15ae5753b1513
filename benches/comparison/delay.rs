//! A loopback proxy that holds back every answer, as a network between two machines would.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

/// Serves until the process ends, and returns its port. It limits no bandwidth.
pub fn start(broker_port: u16, delay: Duration) -> io::Result<u16> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let port = listener.local_addr()?.port();
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            // A client of a broker that is not up yet tries again.
            let _ = link(client, broker_port, delay);
        }
    });
    Ok(port)
}

fn link(client: TcpStream, broker_port: u16, delay: Duration) -> io::Result<()> {
    let broker = TcpStream::connect(("127.0.0.1", broker_port))?;
    client.set_nodelay(true)?;
    broker.set_nodelay(true)?;
    let (mut requests, mut to_broker) = (client.try_clone()?, broker.try_clone()?);
    thread::spawn(move || {
        let _ = io::copy(&mut requests, &mut to_broker);
        to_broker.shutdown(Shutdown::Both)
    });
    let (hold, held) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 1 << 18];
        while let Ok(length @ 1..) = (&broker).read(&mut buffer) {
            let _ = hold.send((Instant::now() + delay, buffer[..length].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in held {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            (&client).write_all(&bytes)?;
        }
        client.shutdown(Shutdown::Both)
    });
    Ok(())
}

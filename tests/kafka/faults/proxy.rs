//! A loopback proxy that reads Kafka's request headers, so that a test can stop one request
//! on its way and decide its fate.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::Duration;

use crate::support::{Broker, BrokerOptions, TIMEOUT, free_port};

/// Requests, by their API key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Api {
    Produce = 0,
    Fetch = 1,
    ListOffsets = 2,
    Heartbeat = 12,
    AddPartitionsToTxn = 24,
    AddOffsetsToTxn = 25,
    EndTxn = 26,
    TxnOffsetCommit = 28,
}

impl Api {
    pub const OF_A_COMMIT: [Self; 5] = [
        Self::AddPartitionsToTxn,
        Self::Produce,
        Self::AddOffsetsToTxn,
        Self::TxnOffsetCommit,
        Self::EndTxn,
    ];
}

#[derive(Default)]
pub struct Proxy {
    /// One for each broker.
    ports: Vec<u16>,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    trap: Mutex<Option<Trap>>,
    links: Mutex<Vec<Weak<Link>>>,
    closed: AtomicBool,
    stale_at: Mutex<Option<i64>>,
    stale_answers: AtomicUsize,
    to_skip: Mutex<Option<Range<i64>>>,
}

struct Trap {
    api: Api,
    client_id: Option<String>,
    catches: Sender<Held>,
}

struct Link {
    client: TcpStream,
    broker: TcpStream,
}

/// A request that the broker has not seen yet. Dropping it lets it go on.
pub struct Held {
    pub client_id: String,
    link: Arc<Link>,
    _release: Sender<()>,
}

impl Proxy {
    /// A broker, and a proxy whose clients are never told the broker's own address.
    pub fn with_broker() -> (Self, Broker) {
        let mut proxy = Self::default();
        let broker = proxy.start_broker(BrokerOptions::default());
        (proxy, broker)
    }

    /// Starts one more broker behind this proxy.
    pub fn start_broker(&mut self, mut options: BrokerOptions) -> Broker {
        let [direct, behind, port] = [(); 3].map(|()| free_port());
        let listeners = |port| format!("PLAINTEXT://127.0.0.1:{direct},PROXIED://127.0.0.1:{port}");
        let protocols = "PLAINTEXT:PLAINTEXT,PROXIED:PLAINTEXT,CONTROLLER:PLAINTEXT";
        options.properties.extend([
            format!("listeners={}", listeners(behind)),
            format!("advertised.listeners={}", listeners(port)),
            format!("listener.security.protocol.map={protocols}"),
        ]);
        self.listen(port, behind);
        Broker::private(direct, options)
    }

    fn listen(&mut self, port: u16, broker_port: u16) {
        let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
        self.ports.push(port);
        let shared = self.shared.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                if shared.closed.load(Ordering::Relaxed) {
                    return;
                }
                if let Ok(broker) = TcpStream::connect(("127.0.0.1", broker_port)) {
                    shared.serve(Arc::new(Link { client, broker }));
                }
            }
        });
    }

    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.ports[0])
    }

    /// Stops the next such request of any client.
    #[track_caller]
    pub fn hold(&self, api: Api) -> Held {
        self.hold_after(api, None, || ())
    }

    /// Sets the trap, calls `cause`, and stops the next such request.
    #[track_caller]
    pub fn hold_after(&self, api: Api, client_id: Option<&str>, cause: impl FnOnce()) -> Held {
        let (catches, caught) = channel();
        *self.shared.trap.lock().unwrap() = Some(Trap {
            api,
            client_id: client_id.map(String::from),
            catches,
        });
        cause();
        let Ok(held) = caught.recv_timeout(TIMEOUT) else {
            panic!("no {api:?} request came");
        };
        held
    }

    /// Has the end of a partition be given as it was at a `time`, as a leader does that is cut off.
    pub fn make_ends_stale(&self, time: Option<i64>) {
        *self.shared.stale_at.lock().unwrap() = time;
    }

    pub fn stale_answers(&self) -> usize {
        self.shared.stale_answers.load(Ordering::Relaxed)
    }

    /// Has the next fetch from the first of these `offsets` be answered from after the last.
    pub fn skip_once(&self, offsets: Range<i64>) {
        *self.shared.to_skip.lock().unwrap() = Some(offsets);
    }

    pub fn has_skipped(&self) -> bool {
        self.shared.to_skip.lock().unwrap().is_none()
    }

    pub fn cut_every_connection(&self) {
        let links = std::mem::take(&mut *self.shared.links.lock().unwrap());
        for link in links.iter().filter_map(Weak::upgrade) {
            close(&link.client);
            close(&link.broker);
        }
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.shared.closed.store(true, Ordering::Relaxed);
        // Wakes the accepting threads, to find that out.
        for port in &self.ports {
            let _ = TcpStream::connect(("127.0.0.1", *port));
        }
        self.cut_every_connection();
    }
}

impl Held {
    /// The client sees its connection break. The broker may still get the request.
    pub fn cut_client(&self) {
        close(&self.link.client);
    }

    /// The broker never gets the request.
    pub fn lose(self) {
        close(&self.link.broker);
    }
}

impl Shared {
    fn serve(self: &Arc<Self>, link: Arc<Link>) {
        for stream in [&link.client, &link.broker] {
            let _ = stream.set_nodelay(true);
        }
        self.links.lock().unwrap().push(Arc::downgrade(&link));
        let (shared, answers) = (self.clone(), link.clone());
        thread::spawn(move || {
            let _ = io::copy(&mut &answers.broker, &mut &answers.client);
            close(&answers.client);
        });
        thread::spawn(move || {
            while shared.forward_request(&link).is_ok() {}
            // A broker may drop a request unread when its connection closes right behind it.
            thread::sleep(Duration::from_millis(200));
            close(&link.broker);
        });
    }

    /// A request is its size, API key, version, correlation id, client id, and the rest.
    fn forward_request(&self, link: &Arc<Link>) -> io::Result<()> {
        let mut size = [0; 4];
        (&link.client).read_exact(&mut size)?;
        let mut frame = size.to_vec();
        frame.resize(4 + u32::from_be_bytes(size) as usize, 0);
        (&link.client).read_exact(&mut frame[4..])?;
        let short = |at: usize| i16::from_be_bytes([frame[at], frame[at + 1]]);
        let api = short(4);
        let client_id = String::from_utf8_lossy(&frame[14..][..short(12).max(0) as usize]);

        let springs = |trap: &mut Trap| {
            trap.api as i16 == api && trap.client_id.iter().all(|id| *id == client_id)
        };
        let trap = self.trap.lock().unwrap().take_if(springs);
        if let Some(trap) = trap {
            let (release, released) = channel();
            drop(trap.catches.send(Held {
                client_id: client_id.into(),
                link: link.clone(),
                _release: release,
            }));
            let _ = released.recv();
        }
        if api == Api::ListOffsets as i16 {
            self.ask_for_stale_ends(&mut frame);
        }
        if api == Api::Fetch as i16 {
            self.skip_records(&mut frame);
        }
        (&link.broker).write_all(&frame)
    }

    /// In a fetch, the offset is followed by an epoch and a log start that a consumer leaves at -1.
    fn skip_records(&self, frame: &mut [u8]) {
        let mut to_skip = self.to_skip.lock().unwrap();
        let Some(offsets) = to_skip.clone() else {
            return;
        };
        let asked = [&offsets.start.to_be_bytes()[..], &[0xff; 12]].concat();
        if let Some(at) = frame.windows(asked.len()).position(|it| it == asked) {
            frame[at..][..8].copy_from_slice(&offsets.end.to_be_bytes());
            *to_skip = None;
        }
    }

    /// A request for an end asks for the time -1, and no other field has eight such bytes. The
    /// leader epoch before it may be -1 too, so a run of them counts only at its end.
    fn ask_for_stale_ends(&self, frame: &mut [u8]) {
        let Some(time) = *self.stale_at.lock().unwrap() else {
            return;
        };
        let is_latest = |it: &[u8]| it == b"\xff\xff\xff\xff\xff\xff\xff\xff\0";
        let mut rest = frame.len();
        while let Some(at) = frame[..rest].windows(9).rposition(is_latest) {
            frame[at..][..8].copy_from_slice(&time.to_be_bytes());
            self.stale_answers.fetch_add(1, Ordering::Relaxed);
            rest = at;
        }
    }
}

/// A stream that is closed already needs no closing.
fn close(stream: &TcpStream) {
    let _ = stream.shutdown(Shutdown::Both);
}

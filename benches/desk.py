#!/usr/bin/env python3
"""Measures `ealp desk` on a Kafka broker of its own: building the index, pages, and memory.

    cargo build --release && target/venv/bin/python benches/desk.py

docs/desk.md has the method. It needs Linux, and what tests/run installs.
"""

import argparse
import contextlib
import json
import os
import random
import re
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from confluent_kafka import Consumer, TopicPartition
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

TOP = Path(__file__).resolve().parent.parent
INPUT = "ealp.trades"
PARTITIONS, DAYS, SYMBOLS, ACCOUNTS = 4, 20, 200, 2_000


def order_id(number: int) -> str:
    """Ids come in no order, which is the hard case for an index."""
    return f"O-{number * 0x9E3779B97F4A7C15 % 2**48:012x}"


def events(orders: int) -> Iterator[str]:
    """Four fills for four accounts. BIG is in a tenth of the orders, and one in 200 is stuck."""
    rng = random.Random(1)
    for number in range(orders):
        key = {
            "order_id": order_id(number),
            "trade_date": f"2026-11-{1 + number * DAYS // orders:02}",
        }
        names = [f"F{it}" for it in rng.sample(range(ACCOUNTS), 4)]
        if number % 10 == 0:
            names[0] = "BIG"
        instruction = {
            "symbol": f"S{int(SYMBOLS * rng.random() ** 3)}",
            "side": rng.choice(["buy", "sell"]),
            "currency": "USD",
            "accounts": [{"account": it, "weight": rng.randint(1, 9)} for it in names],
        }
        cents = rng.randint(1_000, 50_000)
        fills = [
            {
                "exec_id": f"X{number}-{it}",
                "price": f"{cents + rng.randint(0, 4)}e-2",
                "quantity": 100 * rng.randint(1, 9),
            }
            for it in range(4)
        ]
        if number % 400 != 1:
            yield json.dumps(key | {"instruction": instruction})
        kind = "batch" if number % 400 == 2 else "completed"
        yield json.dumps(key | {kind: {"fills": fills}})


def paths(orders: int) -> list[str]:
    middle = orders // 200
    return [
        "/",
        "/orders",
        f"/orders?page={middle}",
        "/orders?state=unfinished",
        "/orders?date=2026-11-02",
        f"/orders?search={order_id(0)}",
        "/orders?search=O-a",
        "/orders?search=O",
        f"/orders?search=O&page={middle}",
        "/orders?search=O&symbol=S0&date=2026-11-01",
        "/orders?symbol=S0",
        "/orders?symbol=S150&state=allocated",
        "/orders?account=BIG&symbol=S0",
        "/account?account=F7",
        "/account?account=BIG",
        f"/order?id={order_id(0)}&date=2026-11-01",
    ]


def free_address() -> str:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"127.0.0.1:{listener.getsockname()[1]}"


@contextlib.contextmanager
def running(
    command: list[str], env: dict[str, str], until: str
) -> Iterator[subprocess.Popen[str]]:
    """A process that has printed `until`, and is stopped afterwards."""
    with tempfile.NamedTemporaryFile("r") as log, open(log.name, "w") as out:
        process = subprocess.Popen(command, env=env, stdout=out, stderr=out, text=True)
        try:
            while until not in (said := Path(log.name).read_text()):
                if process.poll() is not None:
                    raise SystemExit(f"{command} has ended:\n{said}")
                time.sleep(0.05)
            yield process
        finally:
            process.terminate()
            process.wait()


def allocate(binary: str, env: dict[str, str], orders: int) -> None:
    with running([binary, "run"], env, "restored") as worker:
        send = subprocess.Popen(
            [binary, "send", "-"], env=env, stdin=subprocess.PIPE, text=True
        )
        assert send.stdin
        send.stdin.writelines(line + "\n" for line in events(orders))
        send.stdin.close()
        if send.wait() != 0:
            raise SystemExit("sending has failed")
        group = Consumer(
            {"bootstrap.servers": env["EALP_KAFKA__BROKERS"], "group.id": "ealp"}
        )
        partitions = [TopicPartition(INPUT, it) for it in range(PARTITIONS)]
        for partition in partitions:
            end = group.get_watermark_offsets(partition)[1]
            while max(group.committed([partition])[0].offset, 0) < end:
                if worker.poll() is not None:
                    raise SystemExit("the worker has ended")
                time.sleep(0.5)
        group.close()


def measure(binary: str, env: dict[str, str], orders: int) -> None:
    start, load = time.monotonic(), os.getloadavg()[0]
    with running([binary, "desk"], env, "caught up") as desk:
        seconds = time.monotonic() - start
        ticks = Path(f"/proc/{desk.pid}/stat").read_text().split()[13:15]
        busy = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
        print(f"load before the build {load:.1f}, after it {os.getloadavg()[0]:.1f}")
        print(f"built in {seconds:.1f} s: {orders / seconds:,.0f} orders a second")
        print(f"processor time {busy:.1f} s: {orders / busy:,.0f} orders a second")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        site = f"http://{env['EALP_DESK__LISTEN']}"
        print("median ms  worst ms   matches  page")
        for path in paths(orders):
            times = []
            for _ in range(7):
                start = time.monotonic()
                page = opener.open(site + path).read().decode()
                times.append(1000 * (time.monotonic() - start))
            total = "".join(re.findall(r"to [\d,]+ of ([\d,]+)<", page))
            if path == "/orders" and total != f"{orders:,}":
                raise SystemExit(f"the index has {total} orders")
            print(
                f"{statistics.median(times):9.0f} {max(times):9.0f} {total:>9}  {path}"
            )
        rows = sum(1 for _ in opener.open(f"{site}/orders.csv")) - 1
        status = Path(f"/proc/{desk.pid}/status").read_text()
        peak = int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024
        size = Path(env["EALP_DESK__INDEX"]).stat().st_size
        print(f"peak memory {peak / 1e6:.0f} MB, with a download of {rows:,} rows")
        print(f"index {size / 1e6:,.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=1_000_000)
    parser.add_argument("--binary", default=str(TOP / "target/release/ealp"))
    parser.add_argument(
        "--data", help="a folder that keeps the broker's topics for the next run"
    )
    arguments = parser.parse_args()
    brokers = free_address()
    env = {name: it for name, it in os.environ.items() if not name.startswith("EALP_")}
    broker = [str(TOP / "tests/kafka/broker"), brokers.split(":")[1]]
    options = {"BROKER_JAVA_OPTIONS": "-Xmx1g", "BROKER_DATA": arguments.data or ""}
    with (
        tempfile.TemporaryDirectory() as folder,
        running(broker, env | options, "ready"),
    ):
        env |= {
            "EALP_KAFKA__BROKERS": brokers,
            "EALP_HTTP__LISTEN": free_address(),
            "EALP_DESK__LISTEN": free_address(),
            "EALP_DESK__INDEX": f"{folder}/index.sqlite",
        }
        admin = AdminClient({"bootstrap.servers": brokers})
        if INPUT not in admin.list_topics().topics:
            admin.create_topics([NewTopic(INPUT, PARTITIONS)])[INPUT].result()
            allocate(arguments.binary, env, arguments.orders)
        measure(arguments.binary, env, arguments.orders)


if __name__ == "__main__":
    main()

"""As much of a Schema Registry as Confluent's serializers and ealp ask for.

registry.py PORT FILE   serves on loopback, and keeps its schemas in FILE, a JSON array
"""

import json
import sys
import uuid
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

STORE = Path(sys.argv[2])
SCHEMAS: list[dict[str, Any]] = json.loads(STORE.read_text())


def find(**wanted: object) -> dict[str, Any] | None:
    return next((it for it in SCHEMAS if wanted.items() <= it.items()), None)


def register(subject: str, schema: dict[str, Any]) -> dict[str, Any]:
    names = {"subject": subject, "version": 1, "id": 300 + len(SCHEMAS)}
    SCHEMAS.append(schema | names | {"guid": str(uuid.uuid4())})
    STORE.write_text(json.dumps(SCHEMAS))
    return SCHEMAS[-1]


class Handler(BaseHTTPRequestHandler):
    def steps(self) -> list[str]:
        return [unquote(step) for step in urlsplit(self.path).path.split("/")[1:]]

    def do_GET(self) -> None:
        match self.steps():
            case ["schemas", "types"]:
                self.answer(["AVRO", "JSON", "PROTOBUF"])
            case ["schemas", "ids", number]:
                self.answer(find(id=int(number)))
            case ["schemas", "guids", guid]:
                self.answer(find(guid=guid))
            case ["subjects", subject, "versions", "1"]:
                self.answer(find(subject=subject))
            case _:
                self.answer(None)

    def do_POST(self) -> None:
        schema = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        subject = self.steps()[1]
        self.answer(find(subject=subject) or register(subject, schema))

    def answer(self, found: object) -> None:
        missing = {"error_code": 40403, "message": "Schema not found"}
        body = json.dumps(found or missing).encode()
        self.send_response(200 if found else 404)
        self.send_header("Content-Type", "application/vnd.schemaregistry.v1+json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


server = HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
print("listening", file=sys.stderr, flush=True)
server.serve_forever()

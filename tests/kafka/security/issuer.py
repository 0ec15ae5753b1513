"""Signs JWTs with issuer.key, in the current folder, for the user admin.

issuer.py keys                     prints the JWKS, for the broker
issuer.py token SECONDS AUDIENCE   prints a token
issuer.py serve SECONDS PORT       is an OIDC token endpoint over TLS, and prints a line for each token
"""

import base64
import json
import ssl
import subprocess
import sys
import time
from collections.abc import Mapping
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

FORM = {"grant_type": ["client_credentials"], "scope": ["kafka trades&more"]}


def encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def keys() -> str:
    said = subprocess.check_output(
        ["openssl", "rsa", "-in", "issuer.key", "-noout", "-modulus"], text=True
    )
    modulus = encode(bytes.fromhex(said.removeprefix("Modulus=")))
    key = {"kty": "RSA", "kid": "1", "alg": "RS256", "n": modulus, "e": "AQAB"}
    return json.dumps({"keys": [key]})


def token(seconds: int, audience: str) -> str:
    now = int(time.time())
    header = {"alg": "RS256", "kid": "1"}
    claims = {"sub": "admin", "iss": "issuer", "aud": audience}
    parts = [header, claims | {"iat": now, "exp": now + seconds}]
    text = ".".join(encode(json.dumps(part).encode()) for part in parts)
    signature = subprocess.check_output(
        ["openssl", "dgst", "-sha256", "-sign", "issuer.key"], input=text.encode()
    )
    return f"{text}.{encode(signature)}"


def serve(seconds: int, port: int) -> None:
    client = f"ealp:{Path('password').read_text().strip()}"

    class Endpoint(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            form = self.rfile.read(int(self.headers["Content-Length"])).decode()
            basic = self.headers["Authorization"].removeprefix("Basic ")
            caller = base64.b64decode(basic).decode()
            if caller != client:
                # As a careless endpoint does, it repeats the secret.
                self.answer(
                    401, {"error": "invalid_client", "error_description": caller}
                )
            elif parse_qs(form) != FORM:
                self.answer(400, {"error": "invalid_scope"})
            else:
                print("issued", flush=True)
                self.answer(200, {"access_token": token(seconds, "kafka")})

        def answer(self, status: int, fields: Mapping[str, str]) -> None:
            body = json.dumps(fields).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("broker.pem", "broker.key")
    server = ThreadingHTTPServer(("127.0.0.1", port), Endpoint)
    server.socket = tls.wrap_socket(server.socket, server_side=True)
    print("listening", file=sys.stderr, flush=True)
    server.serve_forever()


match sys.argv[1:]:
    case ["keys"]:
        print(keys())
    case ["token", seconds, audience]:
        print(token(int(seconds), audience))
    case ["serve", seconds, port]:
        serve(int(seconds), int(port))
    case _:
        sys.exit(__doc__)

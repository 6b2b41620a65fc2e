"""Stand-ins on loopback for a Schema Registry's REST API and an OAuth token endpoint."""

import base64
import json
import re
import ssl
import subprocess
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, unquote_plus, urlsplit

from tests.support.program import require


def self_signed(folder):
    """A certificate for 127.0.0.1, and its key."""
    require("openssl")
    key, certificate = folder / "key.pem", folder / "cert.pem"
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    return certificate, key


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, path = self.server.service, unquote(urlsplit(self.path).path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        login = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
        service.requests.append((self.command, path))
        if service.is_down:
            return
        status, answer = service.answer(path, body) if service.admits(login) else (401, {"message": login})
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


class _Service:
    """While it `is_down`, it hangs up. With `tls`, a certificate and its key, clients must show the same."""

    def __init__(self, login="", tls=None):
        self.login, self.is_down, self.requests = login, False, []
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        if tls:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=tls[0])
            context.load_cert_chain(*tls)
            context.verify_mode = ssl.CERT_REQUIRED
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self._server.server_port}"

    def admits(self, login):
        return login == self.login

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class MockRegistry(_Service):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.entries = []

    def add(self, subject, schema, kind="AVRO", references=()):
        """Returns the frame."""
        number = len(self.entries) + 1
        entry = {"id": number, "guid": str(uuid.uuid4()), "subject": subject, "schema": schema}
        entry["version"] = 1 + sum(other["subject"] == subject for other in self.entries)
        self.entries.append(
            entry | {"references": [*references]} | ({} if kind == "AVRO" else {"schemaType": kind})
        )
        return b"\0" + number.to_bytes(4)

    def answer(self, path, body):
        if path == "/subjects":
            return 200, sorted({entry["subject"] for entry in self.entries})
        if match := re.fullmatch(r"/schemas/(id|guid)s/([^/]+)", path):
            return self._find(40403, **{match[1]: match[2]})
        if match := re.fullmatch(r"/subjects/([^/]+)/versions/(\d+)", path):
            return self._find(40402, subject=match[1], version=match[2])
        if match := re.fullmatch(r"/subjects/([^/]+)(/versions)?", path):
            given = json.loads(body)
            wanted = {"subject": match[1], "schema": given["schema"]}
            if match[2] and self._find(40403, **wanted)[0] == 404:
                self.add(*wanted.values(), given.get("schemaType") or "AVRO", given.get("references") or ())
            return self._find(40403, **wanted)
        return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}

    def _find(self, code, **wanted):
        for entry in self.entries:
            if all(str(entry[name]) == value for name, value in wanted.items()):
                return 200, entry
        return 404, {"error_code": code, "message": "Schema not found"}


class MockTokenEndpoint(_Service):
    """Its tokens are unsigned, which Kafka's default validator takes, checking their scope and expiry."""

    life = 3600

    def admits(self, login):
        return ":".join(map(unquote_plus, login.split(":"))) == self.login

    def answer(self, path, body):
        form = parse_qs(body.decode())
        if form.get("grant_type") != ["client_credentials"]:
            return 400, {"error": "unsupported_grant_type"}
        claims = {"sub": self.login.partition(":")[0], "exp": time.time() + self.life, "scope": form["scope"]}
        parts = (base64.urlsafe_b64encode(json.dumps(part).encode()) for part in ({"alg": "none"}, claims))
        token = "".join(f"{part.decode().rstrip('=')}." for part in parts)
        return 200, {"access_token": token, "token_type": "Bearer", "expires_in": self.life}

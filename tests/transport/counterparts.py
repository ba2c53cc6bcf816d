"""What stands at a retailer's end, on loopback: pyas2lib, a web server and OpenSSH's sshd."""

import getpass
import os
import pickle
import re
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from cryptography.hazmat.primitives.serialization import Encoding

from certs.ssh import create_key
from gateway.transport.as2 import mdn, message, mime
from tests.support import ROOT, wait_for
from tests.transport.support import our_certificate

PYAS2LIB = ROOT / ".venv-as2/bin/python"
SSHD = shutil.which("sshd", path=f"{os.defpath}:/usr/sbin")


class Pyas2lib:
    def __init__(self):
        command = [PYAS2LIB, "-I", Path(__file__).with_name("pyas2lib_counterpart.py")]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._lock = threading.Lock()

    def call(self, function, *args):
        with self._lock:
            pickle.dump((function, args), self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)

    def read_mdn(self, headers, body):
        return self.call("read_mdn", mime.head(headers) + body)

    def close(self):
        self._process.communicate()


def pyas2lib_terms(partner, **terms):
    return {
        "name": partner.id,
        "key": partner.identity.private_pem(),
        "certificate": our_certificate(partner.market).public_bytes(Encoding.PEM),
        "sign": True,
        "encrypt": True,
        "enc_alg": "aes_256_cbc",
        "mdn_mode": "SYNC",
        "mdn_digest_alg": "sha256",
    } | terms


def our_mdn(partner, headers, body, outcome=None, signer=None):
    """An MDN made by our own code, for the answers that pyas2lib will not give."""
    received = mime.from_http(headers, body)
    terms = message.Terms([partner.identity], [our_certificate(partner.market)], 1 << 20, must_sign=False)
    opened = message.unpack(received, terms)
    outcome = outcome(opened) if outcome else opened
    draft = mdn.build(received, partner.id, outcome, signer or partner.identity, terms.allows)
    return 200, draft.headers, b"".join(draft.body)


class Endpoint:
    """Keeps each post. `answer(headers, body)` gives a status, headers and a body, or None to hang up."""

    def __init__(self, pem=None):
        self.posts, self.answer = [], lambda headers, body: (200, {}, b"")
        endpoint = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                post = dict(self.headers), self.rfile.read(int(self.headers["Content-Length"]))
                endpoint.posts.append(post)
                if answer := endpoint.answer(*post):
                    status, headers, body = answer
                    with suppress(OSError):
                        self.send_response(status)
                        for name, value in (headers | {"Content-Length": len(body)}).items():
                            self.send_header(name, value)
                        self.end_headers()
                        self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        if pem:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(pem)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if pem else ''}://127.0.0.1:{self._server.server_port}/in"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Sshd:
    """Serves SFTP to the current user. `refuse` makes it deny a kind of request from the next login on."""

    def __init__(self, folder, authorized, subsystem=None):
        self.inbox, self.user = folder / "inbox", getpass.getuser()
        self.inbox.mkdir(parents=True)
        self.host_key = create_key(folder / "host")
        self.log, self._flags = folder / "sftp.log", folder / "flags"
        self.authorized = folder / "authorized"
        self.authorized.write_text(authorized)
        self.refuse()
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        server = next(Path("/usr").glob("lib*/openssh/sftp-server"))
        subsystem = subsystem or f"{server} -e -l INFO $(cat {self._flags}) 2>>{self.log}"
        (folder / "config").write_text(
            f"ListenAddress 127.0.0.1:{self.port}\nHostKey {folder}/host\nPidFile none\nStrictModes no\n"
            f"AuthorizedKeysFile {self.authorized}\nAuthenticationMethods publickey\nDisableForwarding yes\n"
            f"Subsystem sftp {subsystem}\n"
        )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        self._process = subprocess.Popen([SSHD, "-D", "-f", folder / "config", "-E", folder / "sshd.log"])
        wait_for(lambda: (folder / "sshd.log").exists() and "listening" in (folder / "sshd.log").read_text())
        self.url = f"sftp://{self.user}@127.0.0.1:{self.port}{self.inbox}"

    def serve(self, market, retailer, *more):
        pinned = ("--push", self.url, "--host-key", self.host_key.fingerprint)
        market.run("retailer", "transport", retailer, *pinned, *more)

    def renames(self):
        log = self.log.read_text() if self.log.exists() else ""
        return re.findall(r'rename old ".*/(.*)" new ".*/(.*)"', log)

    def refuse(self, request=""):
        self._flags.write_text(request and f"-P {request}")

    def close(self):
        self._process.terminate()
        self._process.wait()

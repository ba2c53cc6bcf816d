"""Signs and encrypts, then decrypts, verifies and answers, beside pyas2lib. Keys are loaded beforehand."""

import time
from contextlib import closing
from statistics import median

from certs.identity import self_signed
from gateway.transport.as2 import mdn, message, mime
from tests.transport.counterparts import PYAS2LIB, Pyas2lib

RUNS = 5
TARGET = 2


def records(size):
    lines = (
        f"DCM,{n},20250201090000,0990,100000001,0990{n * 7919 % 10**9:09},{n % 1300}.5\r\n"
        for n in range(size // 60)
    )
    return "".join(lines).encode()[:size]


def ours(identity, data, compress):
    began = time.perf_counter()
    packed = message.pack(
        "bench.CSV", data, "A", "0990", signer=identity, encrypt_to=identity.certificate, compress=compress
    )
    between = time.perf_counter()
    received = mime.from_http(packed.headers, packed.body)
    terms = message.Terms([identity], [identity.certificate], len(data))
    opened = message.unpack(received, terms)
    payload = bytes(opened.payload)
    b"".join(mdn.build(received, "0990", opened, identity, terms.allows).body)
    ended = time.perf_counter()
    assert payload == data
    return between - began, ended - between


def run(bench):
    if not PYAS2LIB.exists():
        bench.report("AS2 beside pyas2lib", "not run: see tools/install_pyas2lib.sh", TARGET, False)
        return
    identity = self_signed("bench")
    terms = {
        "name": "A",
        "key": identity.private_pem(),
        "certificate": identity.public_pem(),
        "sign": True,
        "encrypt": True,
        "enc_alg": "aes_256_cbc",
        "mdn_mode": "SYNC",
        "mdn_digest_alg": "sha256",
    }
    with closing(Pyas2lib()) as pyas2lib:
        for label, size, compress in (
            ("10 kB", 10_000, False),
            ("10 MB", 10_000_000, False),
            ("10 MB, compressed", 10_000_000, True),
        ):
            data = records(size)
            runs = [
                (
                    *ours(identity, data, compress),
                    *pyas2lib.call("timed", terms | {"compress": compress}, data),
                )
                for _ in range(RUNS if size > 1_000_000 else 10 * RUNS)
            ]
            times = [median(column) for column in zip(*runs, strict=True)]
            for step, us, them in zip(("pack", "unpack"), times[:2], times[2:], strict=True):
                figure = f"{us * 1000:,.1f} ms against {them * 1000:,.1f}, {them / us:.1f} times as fast"
                bench.report(f"AS2 {step}, {label}", figure, f"{TARGET} times pyas2lib", them / us >= TARGET)

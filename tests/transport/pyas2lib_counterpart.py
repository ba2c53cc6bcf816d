"""Runs in .venv-as2, and answers pickled calls on standard input with pyas2lib's work."""

import logging
import pickle
import sys
import time

from pyas2lib import Mdn, Message, Organization, Partner

sent = {}


def parties(name, key, certificate, mdn_url=None, **terms):
    ours = Organization(name, sign_key=key, decrypt_key=key, mdn_url=mdn_url, domain="retailer.test")
    gateway = Partner(
        "0990", verify_cert=certificate, encrypt_cert=certificate, validate_certs=False, **terms
    )
    return ours, gateway


def build(terms, name, data, content_type="application/edi-consent"):
    message = Message(*parties(**terms))
    message.build(data, filename=name, content_type=content_type)
    sent[message.message_id] = message
    return message.headers, message.content, message.mic and message.mic.decode()


def read_mdn(raw):
    return Mdn().parse(raw, lambda message_id, _: sent.get(message_id))


def receive(terms, raw):
    (ours, gateway), message = parties(**terms), Message()
    status, _, mdn = message.parse(raw, lambda _: ours, lambda _: gateway)
    return {
        "status": status,
        "name": message.payload.get_filename(),
        "content": message.content,
        "how": (message.digest_alg, message.encrypted, message.compressed),
        "mdn": mdn and (mdn.headers, mdn.content),
        "mdn_url": mdn and mdn.mdn_url,
    }


def timed(terms, data):
    """Seconds to pack, and to unpack and answer. The keys are loaded beforehand."""
    ours, gateway = parties(**terms)
    message, began = Message(ours, gateway), time.perf_counter()
    message.build(data, filename="bench.CSV", content_type="application/octet-stream")
    raw = message.headers_str + b"\r\n" + message.content
    packed, message = time.perf_counter(), Message()
    status, _, mdn = message.parse(raw, lambda _: ours, lambda _: gateway)
    assert status == "processed" and mdn.content and message.content == data
    return packed - began, time.perf_counter() - packed


if __name__ == "__main__":
    logging.disable()
    while sys.stdin.buffer.peek(1):
        function, args = pickle.load(sys.stdin.buffer)
        pickle.dump(globals()[function](*args), sys.stdout.buffer)
        sys.stdout.buffer.flush()

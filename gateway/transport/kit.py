"""What a retailer needs to connect: addresses, fingerprints, our certificates, commands and a sample file."""

import shlex
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from certs.identity import host_name
from certs.trust import Chain, day, fingerprint
from gateway.errors import Refused
from gateway.exchange import credentials
from gateway.instance.home import Instance
from gateway.instance.keyring import SIGNING, SSH_CLIENT, SSH_HOST, TLS, Keyring
from gateway.store import retailers
from gateway.transport import own_keys
from gateway.transport.policy import Policy, policy_of
from gateway.transport.settings import own_as2_name, settings_of
from transactions.ids import make_site_id
from transactions.names import make_name
from transactions.writer import Encoder

_SSH_PORT = 22


class Kit(NamedTuple):
    files: dict[str, str]
    warnings: list[str]


def build_kit(
    instance: Instance, retailer_id: str, host: str | None, sftp_port: int | None, https_port: int | None
) -> Kit:
    with instance.database.read() as db:
        name, policy = retailers.known(db, retailer_id).name, policy_of(db, retailer_id)
        on_file = [each for each in credentials.of_holder(db, retailer_id) if not each.fault]
        now = instance.now(db)
    keyring, listen = Keyring(instance.home), instance.settings.listen
    tls, public = keyring.current(TLS), urlsplit(settings_of(instance).public_url or "")
    named = own_keys.hosts_of(tls.certificate)
    host = host or public.hostname or named[0]
    host_name(host)
    sftp_port = sftp_port or listen.sftp_port
    https_port = https_port or (public.port or 443 if public.netloc else listen.https_port)
    in_url = f"[{host}]" if ":" in host else host
    sample, content = _sample(instance, retailer_id, now)
    known = host if sftp_port == _SSH_PORT else f"[{host}]:{sftp_port}"
    host_keys = [held.public for held in keyring.ssh_keys(SSH_HOST)]
    files = {
        sample: content,
        "known_hosts": "".join(f"{known} {key.openssh}\n" for key in host_keys),
        "push-key.pub": own_keys.public_text(instance, SSH_CLIENT),
    }
    lines = [
        f"Connecting {name} ({retailer_id}) to {instance.terms.name} ({instance.id})",
        "",
        "Every transport reaches the same files. Send to /upload, collect from /download, and read what",
        "became of each file in /receipts. Deleting a download marks it collected. The same three folders",
        "under /test touch no live site. /reports has your sites, orders, deadlines, ledger and security as",
        "they stand when you fetch them. Confirm the fingerprints below with us by another channel.",
        "",
        f"{sample} enrols a site that does not exist, so its answer is a refusal.",
        "",
        "Your keys and certificates on file:",
        *(f"  {each.fingerprint} {each.subject}" for each in on_file),
        *([] if on_file else ["  none: send us an SSH public key, a certificate or a signing request"]),
        "",
        "SFTP",
        f"  Host {host}, port {sftp_port}, user {retailer_id}, by key. Our host keys are in known_hosts:",
        *(f"  {key.fingerprint} {key.openssh.split()[0]}" for key in host_keys),
        "",
        f"  $ echo {shlex.quote(f'put {sample} /test/upload/')} | sftp -b - -P {sftp_port} -i your-key "
        f"-o UserKnownHostsFile=known_hosts {shlex.quote(f'{retailer_id}@{in_url}')}",
        "",
        "  To have files pushed to your server, authorize a key of push-key.pub and send us your host key.",
    ]
    warnings = []
    if not https_port:
        warnings.append("HTTPS and AS2 are left out; give the HTTPS port, or set `https_port` in [listen]")
    else:
        if host not in named and f"*.{host.partition('.')[2]}" not in named:
            warnings.append(f"the TLS certificate does not name {host}; see `gateway cert renew tls --host`")
        url = f"https://{in_url}:{https_port}"
        files["tls-ca.crt"] = Chain(tls.chain or (tls.certificate,)).pem
        files["openapi.json"] = (Path(__file__).parent / "https/openapi.json").read_text()
        lines += _https(url, sample, fingerprint(tls.certificate)) + _as2(instance, policy, url, files)
    return Kit({"README.txt": "\n".join(lines) + "\n"} | files, warnings)


def write_kit(kit: Kit, folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()):
        raise Refused(f"{folder} is not empty; give another --output")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in kit.files.items():
        (folder / name).write_bytes(text.encode())


def _sample(instance: Instance, retailer_id: str, now: int) -> tuple[str, str]:
    profile, moment = instance.profile, instance.calendar.local(now)
    last_serial = 10 ** (profile.fields["site_id"].size - len(instance.id) - 1) - 1
    record = Encoder(
        profile,
        "SRR",
        transaction_id=now,
        created_at=moment,
        retailer_id=retailer_id,
        distributor_id=instance.id,
        site_id=make_site_id(profile, instance.id, last_serial),
    )
    return make_name(profile, "SRR", retailer_id, instance.id, moment), record.line()


def _https(url: str, sample: str, shown: str) -> list[str]:
    curl = "  $ curl --fail --cacert tls-ca.crt --cert your.crt --key your.key"
    return [
        "",
        "HTTPS",
        f"  {url}, TLS 1.2 or later, with your certificate. openapi.json describes it.",
        f"  Our server's certificate, which tls-ca.crt vouches for: SHA-256 {shown}",
        "",
        f"{curl} -T {shlex.quote(sample)} {shlex.quote(f'{url}/test/upload/')}",
        f"{curl} {shlex.quote(f'{url}/test/receipts')}",
        "",
        f"  People log in at {url}/portal. Ask us for a login.",
    ]


def _as2(instance: Instance, policy: Policy, url: str, files: dict[str, str]) -> list[str]:
    keyring = Keyring(instance.home)
    current, newest = keyring.current(SIGNING), keyring.held(SIGNING)[-1]
    files["as2.crt"] = current.path.pem
    lines = [
        "",
        "AS2",
        f"  Live: {url}/as2",
        f"  Test: {url}/test/as2",
        f"  AS2-To: {own_as2_name(instance)}",
        f"  AS2-From: {policy.as2_name}",
        f"  Signed: {f'required, {policy.digest}' if policy.sign else 'optional, with your TLS certificate'}",
        f"  Encrypted: {f'required, {policy.cipher}' if policy.encrypt else 'optional'}",
        f"  MDN: in the response{''.join(f', or posted to {each}' for each in policy.mdn_urls)}",
        "  Put the file's name in Content-Disposition, and send one file a message.",
        f"  Encrypt to as2.crt, and check our signatures with it: SHA-256 {fingerprint(current.certificate)}",
    ]
    if newest.identity.certificate != current.certificate:
        files["as2-next.crt"] = newest.identity.path.pem
        next_one = fingerprint(newest.identity.certificate)
        lines.append(f"  From {day(newest.starts)} we sign with as2-next.crt: SHA-256 {next_one}")
    return lines

"""What holds whichever way a file comes: its answer, agents, limits, and the kit's commands."""

import subprocess

import pytest

from certs.ssh import create_key
from gateway.transport.as2 import mdn
from tests.support import A, B
from tests.transport.support import WITH_HTTPS, Partner, arrivals, handled, new_partner, post


def by_sftp(daemon, partner, name, content, key_of=None):
    command = f"put {daemon.market.file(content)} /upload/{name}"
    done = daemon.openssh(key_of or partner.id, command, f"-oUser={partner.id}", check=False)
    return done.returncode == 0


def by_https(daemon, partner, name, content, key_of=None):
    return partner.upload(daemon, name + (f"?retailer={partner.id}" if key_of else ""), content).status == 201


def by_as2(daemon, partner, name, content, key_of=None):
    packed = partner.pack(name, content)
    response = post(daemon, packed.headers, packed.body)
    return response.status == 200 and mdn.read(response.entity).disposition == "processed"


WAYS = [by_sftp, by_https, by_as2]


def outcome(market, retailer):
    handled(market, arrivals(market))
    answers = market.records(retailer, "SRN")
    return [(r["site_id"], r["status"], r["switch_date"]) for r in answers]


def test_the_same_file_gets_the_same_answer_by_each_and_by_two_has_one_effect(market):
    sites, partner = market.add_sites(2), Partner(market, B).register()
    name = market.name("SRR", B)
    content = market.srr(B, sites[0]) + market.srr(B, market.site(99)) + "SRR,broken\n"
    market.run("backup", market.folder / "before.zip")
    answers = []
    for way, second in zip(WAYS, WAYS[1:] + WAYS[:1], strict=True):
        market.instance.database.close()
        market.home = market.folder / way.__name__
        market.run("restore", market.folder / "before.zip")
        market.instance = type(market.instance).open(market.home)
        with market.serving(*WITH_HTTPS) as daemon:
            assert way(daemon, partner, name, content)
            first = outcome(market, B)
            (receipt,) = market.collect(B, folder="receipts").values()
            assert second(daemon, partner, name, content)
            assert outcome(market, B) == first
        assert [notice["site_id"] for notice in market.records(A, "SRO")] == sites[:1]
        answers.append((first, [line for line in receipt.splitlines() if line.startswith(b"Line ")]))
    assert answers[0] == answers[1] == answers[2]
    assert [status for _, status, _ in answers[0][0][:2]] == ["0000", "9011"]
    assert len(answers[0][1]) == 2


@pytest.mark.parametrize("way", WAYS)
def test_an_agent_acts_for_those_who_appointed_it_until_dismissed(served, way):
    market, agent = served.market, way.__name__.replace("_", "-")
    create_key(market.key(agent))
    own = Partner(market, agent)
    keys = ("--certificate", own.crt, "--ssh-key", f"{market.key(agent)}.pub")
    market.run("agent", "add", agent, "--name", "Back Office", *keys)
    first, second, other = (Partner(market, new_partner(market).id, own.identity) for _ in range(3))
    market.run("agent", "appoint", agent, first.id, second.id)
    listed = {each["id"]: each["retailers"] for each in market.run("agent", "list", "--json").json}
    assert listed[agent] == [first.id, second.id]
    for client in (first, second):
        arrival = arrivals(market) + 1
        assert way(served, client, "f", "1", agent)
        entry = handled(market, arrival)
        assert (entry.retailer_id, entry.via.endswith(f"agent {agent}")) == (client.id, True)
    assert own.curl(served, "/download").status == 403
    market.run("agent", "dismiss", agent, second.id)
    assert [way(served, client, "f", "1", agent) for client in (first, second, other)] == [True, False, False]
    assert handled(market, arrival + 1).retailer_id == first.id


@pytest.mark.parametrize("way", WAYS)
def test_limits_on_size_rate_and_address(served, way):
    partner = new_partner(served.market, "--file-bytes", "10", "--files-per-minute", "2")
    before = arrivals(served.market)
    sent = [way(served, partner, "f", "x" * size) for size in (11, 10, 9, 8)]
    assert (sent, f"{partner.id} may send 2 files a minute" in served.log) == (
        [False, True, True, False],
        True,
    )
    partner.agree("--files-per-minute", "0", "--address", "192.0.2.0/24")
    assert not way(served, partner, "f", "x")
    partner.agree("--address", "192.0.2.0/24", "--address", "127.0.0.1")
    assert way(served, partner, "f", "x")
    handled(served.market, before + 3)
    assert arrivals(served.market) == before + 3


def test_ssh_keys_overlap_and_revoking_one_stops_its_open_session(served):
    market, retailer = served.market, new_partner(served.market).id
    create_key(market.key("new"))
    old = market.run("cert", "list", retailer, "--json").json[0]["fingerprint"]
    market.run("cert", "add", retailer, "--ssh-key", f"{market.key('new')}.pub", "--overlap-days", "1")
    sessions = served.paramiko(retailer), served.paramiko(retailer, "new")
    assert [session.listdir("/download") for session in sessions] == [[], []]
    market.run("cert", "revoke", old, "--reason", "left the firm")
    with pytest.raises(PermissionError):
        sessions[0].listdir("/download")
    assert served.openssh(retailer, "ls", check=False).returncode != 0
    assert sessions[1].listdir("/download") == []


def test_the_kits_commands_work_as_written_even_after_our_keys_are_renewed(served, tmp_path):
    market, kit = served.market, tmp_path / "kit"
    partner, before = new_partner(market), market.run("cert", "list", "--json").json
    for role in ("ssh-host", "signing", "tls"):
        market.run("cert", "renew", role)
    ports = ("--sftp-port", served.ports["sftp"], "--https-port", served.ports["https"])
    made = market.run("retailer", "kit", partner.id, "--output", kit, "--host", "127.0.0.1", *ports, "--json")
    assert {"as2.crt", "as2-next.crt", "openapi.json"} < set(made.json["files"])
    assert not any(b"PRIVATE" in path.read_bytes() for path in kit.iterdir())
    market.run("validate", *kit.glob("SRR*"))
    for name, source in (
        ("your-key", market.key(partner.id)),
        ("your.key", partner.pem),
        ("your.crt", partner.crt),
    ):
        (kit / name).symlink_to(source)
    commands = [line[4:] for line in (kit / "README.txt").read_text().splitlines() if line.startswith("  $ ")]

    def run_all():
        count = arrivals(market)
        for command in commands:
            subprocess.run(command, shell=True, cwd=kit, check=True, env={"PATH": "/usr/bin:/bin"})
        assert [handled(market, count + n).area for n in (1, 2)] == ["test", "test"]
        return served.transport()

    def host_key(transport):
        transport.start_client()
        return transport.get_remote_server_key().fingerprint

    old = [each["fingerprint"] for each in before if each["holder"] == "our ssh-host"]
    assert host_key(run_all()) in old
    for each in old:
        market.run("cert", "retire", each)
    assert host_key(run_all()) not in old
    assert "not empty" in market.run("retailer", "kit", partner.id, "--output", kit, expect=1).err

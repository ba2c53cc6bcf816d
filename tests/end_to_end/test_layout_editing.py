"""An operator who holds the rules corrects the profile by editing copies, with no change of code."""

import io
import re

from gateway.instance.configuration import SHIPPED
from gateway.instance.home import Instance
from tests.support import A, B, wait_for


def edited(text):
    """Reverse every flat layout, give each a new field, and renumber every code."""

    def turn(match):
        fields = re.findall(r'"[^"]+"', match[1])
        fields = fields[::-1] if fields[0] == '"type"' else fields[:3] + fields[:2:-1]
        return f'fields = [{", ".join(fields)}, "revision"]'

    text = re.sub(r"^fields = \[(.*?)\]", turn, text, flags=re.DOTALL | re.MULTILINE)
    return re.sub(r'code = "\d(\d{3})"', r'code = "7\1"', text)


def test_the_whole_exchange_runs_on_an_edited_profile(market):
    copies = market.home / "config/markets"
    for folder in ("common", "electricity"):
        (copies / folder).mkdir(parents=True)
        for path in (SHIPPED / "markets" / folder).glob("*.toml"):
            text = edited(path.read_text()).replace('"%Y%m%d"', '"%d-%m-%Y"')
            (copies / folder / path.name).write_text(text.replace("{type}_{sender}_", "{type}-{sender}-"))
    (copies / "common/ours.toml").write_text('fields.revision = { type = "text", default = "R2" }')
    market.instance = Instance.open(market.home)
    [site] = market.add_sites(1)
    content = "".join(
        f",,,{wanted},0990,,{B},20250115090000,T{n},SRR,R2\r\n"
        for n, wanted in enumerate([site, market.site(9)], 1)
    )
    with market.serving() as daemon:
        sftp = daemon.paramiko(B)
        sftp.putfo(io.BytesIO(content.encode()), f"/upload/SRR-{B}-0990_20250115090000.CSV")
        [name] = wait_for(lambda: sftp.listdir("/download"))
        accepted, refused = (
            line.split(",") for line in sftp.open(f"/download/{name}").read().decode().split()
        )
    assert name.startswith(f"SRN-0990-{B}_")
    assert accepted[:9] == ["Y", "", "", "T1", "7000", "", "", "16-01-2025", site]
    assert accepted[-2:] == ["SRN", "R2"]
    assert refused[3:5] == ["T2", "7011"]
    assert market.records(A, "SRO")[0]["switch_date"] == "16-01-2025"

    market.clock("2025-02-01T09:00")
    market.load("reads", f"site_id,start,end,usage\n{site},2025-01-01,2025-01-31,620\n")
    assert [(read["usage"], read["revision"]) for read in market.records(B, "DCM")] == [("320", "R2")]
    market.run("bill", "--through", "2025-01-31")
    [(name, bill_file)] = market.collect(B, "TBF").items()
    assert bill_file.split(b"\r\n")[-2].split(b",")[2:4] == [b"FT", b"40.67"]
    market.run("validate", market.file(bill_file, name))


def test_a_mistake_in_a_copy_names_its_file_and_key(market):
    copy = market.home / "config/markets/common/enrolment.toml"
    copy.parent.mkdir(parents=True)
    copy.write_text(
        (SHIPPED / "markets/common/enrolment.toml").read_text().replace('"priority?"', '"priorty?"', 1)
    )
    error = market.run("validate", market.file("SRR,1"), expect=1).err
    assert f"{copy}: transactions.SRR: priorty is not defined" in error

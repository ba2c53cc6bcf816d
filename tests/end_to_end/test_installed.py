"""The product as it is installed, run outside the checkout."""

import os
import shlex
import shutil
import socket
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT, A, B, need


def sh(*command, cwd=ROOT):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GATEWAY_HOME")}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """The programs of an environment that holds the wheel, with only its declared dependencies."""
    folder = tmp_path_factory.mktemp("wheel")
    sh(sys.executable, "-m", "build", "--outdir", folder)
    venv.create(folder / "env", with_pip=True)
    sh(folder / "env/bin/pip", "install", "--no-compile", "-c", "constraints.txt", *folder.glob("*.whl"))
    return folder / "env/bin"


@pytest.fixture
def from_checkout():
    return Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def own_instance_example(programs):
    """The README's own words, but installed already, on a free port, and waiting only as long as it must."""
    script = (ROOT / "README.md").read_text().split("## Your own instance")[1].split("```")[1]
    port = free_port()
    patiently = "for _ in $(seq 600); do {} && break; sleep 0.2; done".format
    for written, tested in {
        "sh\nmake install && . .venv/bin/activate": f'PATH={shlex.quote(str(programs))}:"$PATH"',
        'cd "$(mktemp -d)"': "trap 'kill $(jobs -p) || true; wait' EXIT",
        "gateway serve": f"gateway serve --sftp-port {port} --console-port 0",
        "-P 2222": f"-F /dev/null -P {port}",
        "kill %1": "kill %1; wait",
        "sleep 5": patiently(f"(: < /dev/tcp/127.0.0.1/{port})"),
        "sleep 3": patiently("echo 'ls /download' | birch | grep -q SRN_"),
    }.items():
        assert script.count(written) == 1, f"the README's example no longer has {written!r}"
        script = script.replace(written, tested)
    return script


@pytest.mark.timeout(900)
@pytest.mark.parametrize("installed", ["from_checkout", "from_wheel"])
def test_the_readme_enrols_a_site_over_sftp_and_bills_each_retailer(installed, request, tmp_path):
    need(shutil.which("sftp"), "OpenSSH's sftp (Debian package openssh-client)")
    printed = sh("bash", "-ec", own_instance_example(request.getfixturevalue(installed)), cwd=tmp_path)
    assert f",0990,{B},,0990000000013,20250116,,,0000,1," in printed
    assert f"Invoice 1 to {A}: $40.03 " in printed and f"Invoice 2 to {B}: $42.70 " in printed
    assert "2025-01-16 to 2025-01-31: 40.67" in printed
    assert "Traceback" not in (tmp_path / "gateway.log").read_text()


@pytest.mark.timeout(900)
def test_a_wheel_runs_the_demo(from_wheel, tmp_path):
    assert "The audit passed" in sh(from_wheel / "gateway", "demo", "--once", "--home", "home", cwd=tmp_path)


@pytest.mark.timeout(900)
def test_an_install_from_git_runs_the_demo(tmp_path):
    need((ROOT / ".git").exists(), "a git checkout")
    venv.create(tmp_path / "env", with_pip=True)
    sh(tmp_path / "env/bin/pip", "install", "--no-deps", f"git+{ROOT.as_uri()}")
    # The dependencies are borrowed. A path added so does not bring the checkout's editable install with it.
    [packages] = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    where = sh("env/bin/python", "-c", "import gateway; print(gateway.__file__)", cwd=tmp_path)
    assert where.startswith(str(packages))
    assert "The audit passed" in sh("env/bin/gateway", "demo", "--once", "--home", "home", cwd=tmp_path)

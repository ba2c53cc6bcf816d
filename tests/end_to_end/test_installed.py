"""The product as it is installed, run outside the checkout."""

import os
import subprocess
import sys
import sysconfig
import venv

import pytest

from tests.support import ROOT, need


def sh(*command, cwd=ROOT):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GATEWAY_HOME")}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.timeout(900)
def test_a_wheel_runs_the_demo_with_only_its_declared_dependencies(tmp_path):
    sh(sys.executable, "-m", "build", "--outdir", tmp_path)
    venv.create(tmp_path / "env", with_pip=True)
    sh(tmp_path / "env/bin/pip", "install", "--no-compile", "-c", "constraints.txt", *tmp_path.glob("*.whl"))
    assert "The audit passed" in sh("env/bin/gateway", "demo", "--once", "--home", "home", cwd=tmp_path)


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

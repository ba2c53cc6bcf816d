"""A small disk of the test's own, which can be filled."""

import os
import resource
import shutil
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path


class Disk:
    """A real file system where this user may mount one. Otherwise a limit on file size stands in for it."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="gateway-disk-"))
        command = ["mount", "-t", "tmpfs", "-o", "size=768m,mode=755", "tmpfs", self.folder]
        self.real = (
            bool(shutil.which("mount")) and subprocess.run(command, capture_output=True).returncode == 0
        )
        self.folder.chmod(0o755)

    @contextmanager
    def full(self, pids):
        ballast = self.folder / "ballast"
        if self.real:
            with suppress(OSError), ballast.open("wb", buffering=0) as stream:
                while True:
                    stream.write(bytes(1 << 20))
        else:
            self._limit(pids(), 0)
        try:
            yield
        finally:
            ballast.unlink(missing_ok=True)
            self._limit([] if self.real else pids(), resource.RLIM_INFINITY)

    def close(self):
        if self.real:
            subprocess.run(["umount", "--lazy", self.folder], check=True)
            os.rmdir(self.folder)
        else:
            shutil.rmtree(self.folder)

    @staticmethod
    def _limit(pids, size):
        for pid in pids:
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

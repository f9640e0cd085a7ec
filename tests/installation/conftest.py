import os
import shutil
import subprocess

import pytest

from support import ROOT


@pytest.fixture
def shell(tmp_path):
    """Runs commands beside `source`, a committed copy of this tree, as a user with a new home."""
    source = tmp_path / "source"
    listed = subprocess.check_output(
        ["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in listed.splitlines():
        if (ROOT / name).exists():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, source / name)
    (tmp_path / "home").mkdir()
    cache = subprocess.check_output(["ccache", "-k", "cache_dir"], text=True).strip()
    environment = os.environ | {
        "HOME": str(tmp_path / "home"),
        "TMPDIR": str(tmp_path),
        "CMAKE_BUILD_PARALLEL_LEVEL": str(len(os.sched_getaffinity(0))),
        # With the same flags and relative paths as scripts/setup, little is compiled again.
        "CCACHE_DIR": cache,
        "CCACHE_BASEDIR": str(tmp_path),
        "SKBUILD_BUILD_DIR": "build/venv",
        "CMAKE_ARGS": f"-DCCM_WERROR={os.environ.get('CI', 'OFF')}",
    }
    # pip may be set up in the real home.
    environment.setdefault("XDG_CONFIG_HOME", os.path.expanduser("~/.config"))

    def run(command, succeeds=True):
        done = subprocess.run(
            ["bash", "-ec", command], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
        return done.stdout if succeeds else done.stderr

    run(
        "cd source; git init -q; git add .; "
        "git -c user.name=test -c user.email=test@localhost commit -qm Copy"
    )
    return run

"""Where this installation keeps its parts."""

from pathlib import Path

from .. import _kernels


def built_files() -> Path:
    """The folder of what CMake installed. In an editable install it is not this file's."""
    return Path(_kernels.__file__).parent


def virtual_usrp_path() -> Path:
    path = built_files() / "uhd_modules" / "libccm_sim.so"
    if not path.is_file():
        raise RuntimeError(
            "the virtual USRP was not built: run `apt install libuhd-dev` and install gr-ccm again"
        )
    return path

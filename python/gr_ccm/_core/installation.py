"""Where this installation keeps its parts."""

from pathlib import Path

from .. import _kernels


def built_files() -> Path:
    """The folder of what CMake installed. In an editable install it is not this file's."""
    return Path(_kernels.__file__).parent


def _built_on_uhd(name: str, what: str) -> Path:
    path = built_files() / name
    if not path.is_file():
        raise RuntimeError(
            f"{what} was not built: run `apt install libuhd-dev` and install gr-ccm again"
        )
    return path


def virtual_usrp_path() -> Path:
    return _built_on_uhd("uhd_modules/libccm_sim.so", "the virtual USRP")


def uhd_extras_path() -> Path:
    return _built_on_uhd("libccm_uhd_extras.so", "the support for LO outputs")

"""The command `gr-ccm`."""

from .main import main

__all__ = ["main"]

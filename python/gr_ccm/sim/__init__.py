"""The paper's clustered channel model, for the NumPy API and the simulated channel block."""

from .scenario import Scenario, noise, shared_pilots
from .users import SHAPES, Cluster, User, random_users

__all__ = ["SHAPES", "Cluster", "Scenario", "User", "noise", "random_users", "shared_pilots"]

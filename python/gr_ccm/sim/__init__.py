"""The paper's clustered channel model, for the NumPy API and the simulated channel block."""

from .scenario import Scenario, noise, scenario_for, shared_pilots
from .users import SHAPES, Cluster, User, random_users

__all__ = [
    "SHAPES",
    "Cluster",
    "Scenario",
    "User",
    "noise",
    "random_users",
    "scenario_for",
    "shared_pilots",
]

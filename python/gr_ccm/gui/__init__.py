"""Live views for Qt flowgraphs. This is the only package that imports Qt."""

from .views import (
    beam_view,
    constellation_view,
    delay_view,
    eigenvalue_view,
    health_view,
    nmse_view,
    pas_view,
    users_view,
)

__all__ = [
    "beam_view",
    "constellation_view",
    "delay_view",
    "eigenvalue_view",
    "health_view",
    "nmse_view",
    "pas_view",
    "users_view",
]

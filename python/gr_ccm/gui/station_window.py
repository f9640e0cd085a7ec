"""The views of a base station that runs on a radio."""

from collections.abc import Callable
from typing import Any

from ..frame_format import FrameFormat
from ..link import Link
from . import views
from .window import ViewWindow


class StationWindow(ViewWindow):
    """It shows those of the station's `ports` that have a view."""

    def __init__(
        self, graph: Any, frame_format: FrameFormat, ports: dict[str, tuple[Any, int]]
    ) -> None:
        super().__init__("gr-ccm base station")
        link, subcarriers = frame_format.link, frame_format.values
        estimates = [name for name in ("channel", "downlink") if name in ports]
        kinds: dict[str, Callable[[Link], Any]] = {
            "pas": views.pas_view,
            "bearings": views.users_view,
            "channel": lambda link: views.nmse_view(
                link,
                ["Uplink", "Downlink"][: len(estimates)],
                True,
                [subcarriers, frame_format.downlink_values],
            ),
            "health": views.health_view,
            "beams": views.beam_view,
            "eigenvalues": views.eigenvalue_view,
        }
        if frame_format.wideband_beams:
            del kinds["beams"], kinds["eigenvalues"]
        if "symbols" in ports:
            del kinds["eigenvalues"]
            kinds["symbols"] = lambda _: views.constellation_view(frame_format)
        if subcarriers > 1:
            kinds["bearings"] = lambda link: views.delay_view(link, subcarriers)
            ports = ports | {"bearings": ports["channel"]}
        self.add_views(
            graph,
            {
                kind(link): [ports[each] for each in (estimates if name == "channel" else [name])]
                for name, kind in kinds.items()
                if name in ports
            },
        )
        self.open()

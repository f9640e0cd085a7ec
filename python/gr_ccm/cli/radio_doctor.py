"""`gr-ccm doctor SETUP`: the checks of the radios, and the file for a report."""

import argparse
import json
import platform
import warnings
from datetime import UTC, datetime
from pathlib import Path

from .. import __version__
from ..io.atomic import atomic_path, check_writable
from ..io.text import read_text
from .attendance import tell
from .output import Report

REPORT_VERSION = 1


def examine(options: argparse.Namespace) -> Report:
    from gnuradio import gr, uhd

    from ..radio import Setup
    from ..radio.diagnosis import diagnose

    setup, path = Setup.load(options.setup), options.out or Path("gr-ccm-report.json")
    check_writable(path)
    radio = setup.radio("base", options.args)
    tell(f"Examining {radio}; this takes about ten seconds.")
    with warnings.catch_warnings(record=True) as caught:
        checks, not_run, facts = diagnose(setup, radio, options.retunes or 3)
    lines = [
        (check.name, "fail" if check.cure else "pass", check.figure, check.cure) for check in checks
    ] + [(name, "not run", reason, "") for name, reason in not_run.items()]
    remarks = list(dict.fromkeys(str(each.message) for each in caught))
    data = {
        "format": "gr-ccm-report",
        "version": REPORT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "checks": [
            dict(zip(("check", "state", "figure", "cure"), line, strict=True)) for line in lines
        ],
        "warnings": remarks,
        "radio": facts,
        "setup": read_text(options.setup),
        "software": {
            "gr-ccm": __version__,
            "GNU Radio": gr.version(),
            "UHD": uhd.get_version_string(),
            "system": platform.platform(),
        },
    }
    with atomic_path(path) as draft:
        draft.write_text(json.dumps(data, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    failed = [check.name for check in checks if check.cure and check.essential]
    return Report(
        data | {"file": str(path)},
        ("Check", "State", "Figure", "Cure"),
        lines,
        "".join(f"Warning: {remark}\n" for remark in remarks)
        + f"Wrote {path}, to attach to a report. It holds the set-up and the serial numbers.",
        f"the radio fails: {', '.join(failed)}" * bool(failed),
    )

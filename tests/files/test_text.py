"""Positions and numbers as people save and type them."""

from contextlib import nullcontext

import numpy as np
import pytest

from gr_ccm.io import load_array, parse_array, parse_quantity

POSITIONS = np.array([[0, -0.075, 0], [0, 0, 0.01], [0, 0.075, 1.25]])
CLEAN = "x,y,z\n0,-0.075,0\n0,0,0.01\n0,0.075,1.25\n"
SAME = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "title": ("Antennes du toit, été 2026\n\n" + CLEAN.replace("0\n0,0,", "0\n,,\n\n0,0,")).encode(
        "cp1252"
    ),
    "upper case": CLEAN.upper().encode(),
    "no header": CLEAN[6:].encode(),
    "spaces": ("# x y z\n" + CLEAN[6:].replace(",", "   ")).encode(),
    "padded": CLEAN.replace("\n", ",,\n").encode(),
    "units": b"Name;Z (mm);y [cm];x_m\nA1;0;-7,5;0\nA2;10;0;0\nA3;1250;7,5;0\n",
    "a row of units": b"x,y,z\n[mm],[mm],[cm]\n0,-75,0\n0,0,1\n0,75,125\n",
    "a unit in the title": b"Roof, 2 m high (mm)\nno,x,y,z\n1,0,-75,0\n2,0,0,10\n3,0,75,1250\n",
    "a column of units": b"x,y,z,unit\n0,-75,0,mm\n0,0,1,cm\n0,0.075,1.25,m\n",
    "quoted commas": b'x,y,z\n0,"-0,075",0\n0,0,"0,01"\n0,"0,075","1,25"\n',
}


@pytest.mark.parametrize("name", SAME)
def test_every_form_gives_the_same_positions(name, folder):
    (folder / "a.csv").write_bytes(SAME[name])
    assert np.allclose(load_array("a.csv").positions_m, POSITIONS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x;y;z\n0;1,250;0.5\n0;2;0\n", "line 2, column 2 '1,250' is ambiguous"),
        ("x,y,z\n0,0,0\n0,oops,0\n", "line 3, column 2"),
        ("x,y,z\n0,0,0\n0,1\n", "line 3 has 2 values"),
        ("x,y,z\n0,0,075,0\n0,0,150,0\n", "decimal points"),
        ("0,0\n1,0\n", "2 columns"),
        ("x,y,height\n0,0,0\n0,1,1\n", "not understood"),
        ("x,y,z\n0,oops,oops\n0,1,0\n0,2,0\n", "line 2"),
        ("x,y,z\n#DIV/0!,0,0\n0,1,0\n0,2,0\n", "line 2"),
        ("x,y,z\n0,0,0\n#N/A,1,0\n0,2,0\n", "line 3"),
        ("", "no rows"),
        ("name,x,y,z\nA,0,0,0\nB,0,1,0\nTotal,0,1,1\n", "line 4 is the Total"),
        ("east,north,up\n0,0,0\n0,1,0\n", "not understood"),
        ("x,y,z\ninch,inch,inch\n0,0,0\n0,1,0\n", "unit 'inch'"),
        ("Spacing in wavelengths\nx,y,z\n0,0,0\n0,1,0\n", "unit 'wavelengths'"),
        ("x,y,z\nmm,mm,mm\nroof,roof,roof\n0,0,0\n0,1,0\n", "line 3 is neither"),
        ("x,y,z,gain\n0,0,0,1\n0,1,0,2\n", "heading 'gain'"),
        ("x,y,z,used\n0,0,0,yes\n0,1,0,no\n0,2,0,yes\n", "heading 'used'"),
        ("channel,x,y,z\n1,0,0,0\n0,0,1,0\n", "out of order"),
        ("x (mm),y,z\n0,0,0\n0,60,0\n", "no clear unit"),
    ],
)
def test_unclear_tables_are_refused_with_the_place(text, words, folder):
    (folder / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=words):
        load_array("a.csv")


def test_toml(folder):
    (folder / "a.toml").write_text(
        '[Array]\nPositions_m = [[0, "-75 mm", 0], [0, 0, 0.01], [0, "0,075", 1.25]]\nmasked = [1]',
        "utf-16",
    )
    array = parse_array("a.toml")
    assert np.allclose(array.positions_m, POSITIONS)
    assert array.masked == [1]


def test_descriptions():
    assert np.allclose(
        parse_array(" ULA : 8 : 7 cm").positions_m, parse_array("ula:8:0,07").positions_m
    )
    assert [len(parse_array(text)) for text in ("ura:2x3:70mm", "uca:5:0.1")] == [6, 5]
    with pytest.raises(ValueError, match="ula:ANTENNAS:SPACING"):
        parse_array("ula:8")


@pytest.mark.parametrize(
    "text",
    [
        "2.4e9",
        "2.4G",
        "2400 MHz",
        "2,4 GHz",
        " 2400mhz ",
        "2_400_000 kHz",
        "2400000000",
        "2.4E+09 Hz",
    ],
)
def test_frequencies(text):
    assert parse_quantity(text, "Hz") == 2.4e9


@pytest.mark.parametrize("text", ["2,400 MHz", "2.4 m/s", "nan", "1e999", "", "2.4.1G"])
def test_what_is_no_frequency(text):
    with pytest.raises(ValueError, match="carrier"):
        parse_quantity(text, "Hz", "carrier")


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("x,z\n0,0\n0.05,0\n0.02,0", "y"),
        ("x\n0\n0.05\n0.1", "y"),
        ("x,y,z\n0,,0\n0.05,,0\n0.02,,0", "y"),
        ("y,z\n0,0\n0.05,0\n0.02,0", "x"),
        ("y\n0\n0.05\n0.1", ""),
        ("x,y\n0,0\n0.05,0.01\n0.02,0.05", ""),
        ("y,z\n0,0\n0.05,0\n0,0.05", ""),
        ("x,y,z,notes\n0,0,0,\n0,0.05,0,\n0,0.1,0,", ""),
        ("name;x;y (mm);z;slant\n;0;0;;\n;0;50;;\n;0;100;;", ""),
        ("y,facing\n0,\n0.05,\n0.1,", ""),
    ],
)
def test_a_missing_axis_is_named_where_it_may_be_lost_and_an_empty_column_ignored(
    text, doubted, folder
):
    (folder / "array.csv").write_text(text)
    with pytest.warns(UserWarning, match=f"no column {doubted},") if doubted else nullcontext():
        array = load_array("array.csv")
    assert np.ptp(array.positions_m) in (0.05, 0.1)
    assert len(array) == 3

import numpy as np
import pytest
from trafficuq.cases import InputError, load_case
from trafficuq.methods import Galerkin, solve

CLEAN = "x,density,velocity\n0,0.2,0.8\n0.5,0.65,0.3\n2,0.4,0.5\n"


@pytest.fixture
def load(tmp_path):
    def loader(content, scale=1):
        (tmp_path / "p.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "c.toml").write_text(f'[initial]\nshape = "table"\nfile = "p.csv"\nscale = {scale}')
        return load_case(tmp_path / "c.toml")

    return loader


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Zählstelle Süd\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "  "),
        "The density against x, synthetic\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.replace("x,density,velocity", " X , Density (-),VELOCITY "),
        'site,velocity,x,density\n"a, b",0.5,2,0.4\nc,0.8,0,0.2\n,"0.3",5E-1,0.65\n',
        ",x,density,velocity\n0,0,0.2,0.8\n1,0.5,0.65,0.3\n2,2,0.4,0.5\n",
    ],
)
def test_files_as_people_save_them(load, content):
    profile = load(content).initial.profile
    assert (profile.x, profile.density, profile.velocity) == ((0, 0.5, 2), (0.2, 0.65, 0.4), (0.8, 0.3, 0.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.65", ""), "row 3: the density cell is empty"),
        (CLEAN.replace("0.65", "n/a"), "row 3: density = 'n/a' is not a finite number"),
        (CLEAN.replace("0.5,0.65", "#N/A,0.65"), "row 3: x = '#N/A'"),
        (CLEAN + "0.5,0.1,0.1", "row 5: x = 0.5 is repeated from row 3"),
        (CLEAN.replace("\n2,", "\n1.5,"), "to 1.5 (row 4) and does not cover the road"),
        (CLEAN.replace(".", ","), "row 2: more cells than the header"),
        ("x;density\n0;0,2\n1.000;0,3\n2;0,1", "row 3: x = '1.000' is ambiguous"),
        ("x\tdensity\n0\t1\n2,000\t1", "row 3: x = '2,000' is ambiguous"),
        (CLEAN.replace("velocity", "Density"), "two columns are called 'density'"),
        (CLEAN.replace("velocity", "velocty"), "Did you mean 'velocity'?"),
        (CLEAN.replace("velocity", "Speed"), "call the column 'Speed' 'velocity'"),
        (CLEAN.replace("0.65", "65"), "vehicles per kilometre"),
        (CLEAN.replace("0.3", "-0.3"), "row 3: velocity = -0.3"),
        ("a,b\n1,2", "no row is a header with x and density"),
        ("x,density\n", "no rows below the header"),
        (b"\xd0\xcf\x11\xe0\x00\x00 an old workbook", "is not text"),
        (b"PK\x03\x04\x00\x00 half an archive", "cannot unpack"),
        ("x density note\n0 0.2 1\n2 1", "row 3: fewer cells than the header"),
        (CLEAN.replace("velocity", "speed_kmh"), "call the column 'speed_kmh' 'velocity'"),
    ],
)
def test_doubtful_files_are_refused_with_row_and_cause(load, content, message):
    with pytest.raises(InputError) as error:
        load(content)
    assert message in str(error.value)


def test_cell_averages_are_exact_and_scaled(load):
    result = solve(load("x,density\n-1,0\n0.5,60\n2,0", scale=0.01), Galerkin(K=0), cells=2, times=[0])
    np.testing.assert_allclose(result.density_mean[0], [0.5, 0.2], atol=1e-15)

import io

import numpy as np
import polars as pl
import pytest
from scipy import sparse

from tccsettle.core.findings import Findings
from tccsettle.feeds.inputs import read_loose
from tccsettle.market.model import State
from tccsettle.market.networks import NetworkModels
from tccsettle.tables.feeds.network import FACILITIES
from tests.conftest import cli, shared
from tests.toy import OUTAGES, figures, only

MATPOWER = """function mpc = toy
mpc.bus = [1 3; 2 1
  3 4];
%{
mpc.branch = [];
%}
mpc.branch = [  % three lines, one of them a transformer and one turned round
  1 2 0 1.0 0 30 0 0 0 0 1;
  2, 1, 0, 1.0, 0, 0, 0, 0, 0, 0, 1;
  1 2 0 2.0 0 0 0 0 ...
    0.5 0 1;
  1 2 0 1.0 0 0 0 0 0 5 0;
  2 3 0 1.0 0 0 0 0 0 0 1;
];
mpc.dcline = [1 2 1];
"""
RAW = """@!IC,SBASE,REV
0, 100.0, 34 / a comment
first title, with 'a quote

GENERAL, THRSHZ=0.0001
0 / END OF SYSTEM-WIDE DATA
1,'A/B, C', 345.0, 3
2 'spaces only' 138.0 1
3,'off',138.0,4
0
0
0
0
1,-2,'A ',0.0,0.1,0,'name',250,,,,,,,,,,,,,,,,1
1,2,'B ',0.0,-0.02,0,'name',0,,,,,,,,,,,,,,,,0
2,3,'1',0.0,0.3
0
1,2,'@1',0.0001,0,0,0,0,0,0,0,0,0,0,0,0,1,1,1,2,'breaker'
0
1,2,0,'T1',2,2,1,0,0,2,'t',1
0,0.2,200
362.25,0,0,90,0,0,0,0,0,0,0,0,0,0,0,3
138,0
0
0 / areas
'DC',1,5.0
1,2,3
2,2,3
0
Q
"""


def shown(path):
    done = cli("facilities", path)
    return pl.read_csv(io.StringIO(done.stdout)), done.stderr


def test_a_matpower_file_in_place_of_facilities(toy):
    toy.path("reference/facilities").unlink()
    toy.write("reference/network.m", MATPOWER)
    toy.write("reference/aliases", "kind,posted,name", "facility,L1,1-2_1", "facility,L2,2-1_2", "facility,L3,1-2_3")
    toy.write("reference/locations", "location,bus,weight,zone", "A,1,1,A", "B,2,1,G")
    toy.write("auctions/six/prices", "bus,price", "1,0", "2,60")
    toy.out("L2,owner,,")
    tables = toy.settle()
    assert tables["facilities"].select("facility", "kind", "in_service", "source_row").rows() == [
        ("1-2_1", "line", True, 8),
        ("1-2_3", "transformer", True, 11),
        ("1-2_4", "par", False, 12),
        ("2-1_2", "line", True, 9),
        ("2-3_1", "line", False, 13),
    ]
    assert only(tables["dam_allocations"], "party", "settled") == ("South", -90)
    assert "left out of the model: 1 DC lines; the angles of 1 phase shifters" in toy.warnings


def test_a_raw_file_with_switching_devices_and_defaults(tmp_path):
    (tmp_path / "case.raw").write_text(RAW)
    rows, notes = shown(tmp_path / "case.raw")
    assert rows.select("facility", pl.col("reactance").round(9), "kind", "limit_mw", "in_service").rows() == [
        ("1-2_A", 0.1, "line", 250, True),
        ("1-2_B", -0.02, "line", None, False),
        ("2-3_1", 0.3, "line", None, False),
        ("1-2_@1", 0.0001, "breaker", None, True),
        ("1-2_T1", 0.105, "par", 90, True),  # 0.2 on 200 MVA, at a tap of 1.05
    ]
    assert "two-terminal DC lines" in notes


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.raw", RAW.replace(" 34 ", " 29 "), "row 2: version '29' cannot be read; save the case again"),
        ("a.raw", RAW[: RAW.index("138,0\n")], "cut short"),
        ("a.raw", RAW.replace("2,3,'1'", "2,9,'1'"), "row 16: J (field 2) is 9, which is no bus"),
        ("a.m", MATPOWER + "mpc.branch(:, 4) = 2;", "row 16: code here changes the branches"),
        ("a.m", MATPOWER.replace("2 3 0 1.0", "2 3 0 x"), "row 13: BR_X (field 4) is 'x'"),
    ],
    ids=["version", "cut", "bus", "code", "number"],
)
def test_a_bad_network_file_is_refused_by_row(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    assert message in cli("facilities", tmp_path / name, status=1).stderr


REAL = {
    "powermodels/case24.raw": 38,
    "powermodels/case4_3wtf_vnom0_cw2.raw": 3,
    "powermodels/three_winding_test.raw": 15,
    "powsybl/IEEE_14_bus_rev35.raw": 20,
    "powsybl/ThreeMIB_T3W_phase.raw": 7,
    "powsybl/TwoWindingsTransformerPhase.raw": 1,
}


@pytest.mark.parametrize("name", REAL)
def test_real_raw_files_give_powsybls_flows(name):
    """A transfer from the slack to each bus, on every branch. Fixed phase shifts cancel out of a transfer."""
    import pypowsybl as pp

    tables, (rows,) = read_loose({FACILITIES: [shared(f"real/psse/{name}")]}, Findings())
    assert not tables.findings.blocked and rows.height == REAL[name]
    model, theirs = tables.shared(NetworkModels).model_on(rows), pp.network.load(str(shared(f"real/psse/{name}")))
    buses = theirs.get_bus_breaker_view_buses()
    for bus, level in buses["voltage_level_id"].items():
        theirs.create_loads(id=f"probe{bus}", voltage_level_id=level, bus_id=bus, p0=0, q0=0)

    def their_flows():
        pp.loadflow.run_dc(theirs, pp.loadflow.Parameters(distributed_slack=False, dc_use_transformer_ratio=True))
        two = {name[2:]: flow for name, flow in theirs.get_branches()["p1"].items()}
        legs = theirs.get_3_windings_transformers()
        three = {f"{name[2:]}_w{n}": flow for n in (1, 2, 3) for name, flow in legs[f"p{n}"].items()}
        return {"_".join(name.replace(" ", "").rsplit("-", 1)): flow for name, flow in (two | three).items()}

    def probed(bus):
        theirs.update_loads(id=f"probe{bus}", p0=100)
        flows = their_flows()
        theirs.update_loads(id=f"probe{bus}", p0=0)
        return np.nan_to_num([flows[facility] for facility in model.facilities["facility"]])

    live = [bus for bus in buses.index if buses.loc[bus, "bus_id"]]
    at = model.at_buses(pl.Series([bus[1:] for bus in live])).toarray()
    state = State(model, frozenset(rows.filter(~pl.col("in_service"))["facility"]))
    ours = model.solve([state], model.every_facility, sparse.csr_array(100 * (at[:, :1] - at))).mw
    first = probed(live[0])
    np.testing.assert_allclose(ours, np.transpose([probed(bus) - first for bus in live]), atol=1e-6, rtol=0)
    assert np.abs(ours).max() > 1


def test_a_month_and_a_round_may_bring_their_own_models(toy):
    # The month's model adds L4, and marks L3 out of service with no outage listed. Neither is anyone's doing.
    header = "facility,from_bus,to_bus,reactance,kind,in_service"
    toy.write(
        f"{toy.dam}/facilities", header, "L1,a,b,1,line,", "L2,a,b,1,line,", "L3,a,b,1,line,false", "L4,a,b,0.5,line,"
    )
    toy.write("auctions/six/facilities", header, "L1,a,b,1,line,", "L2,a,b,0.5,line,", "L3,a,b,0.5,line,false")
    toy.write("auctions/six/outages", OUTAGES, "L3,owner,")
    toy.out("L2,owner,,")
    tables = toy.settle()
    assert only(tables["dam_flows"], "flow_dam", "flow_auction") == (30, 30)
    assert figures(tables["dam_impacts"], "impact_mw", "facility") == {"L2": 90 - 30}

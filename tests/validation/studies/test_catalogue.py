from helpers import findings_of
from trafficuq.validation.catalogue.right import PseudoSpectral
from trafficuq.validation.catalogue.wrong import WRONG
from trafficuq.validation.studies import catalogue


def test_the_catalogue_reports_catches_misses_and_the_smallest_fault(monkeypatch):
    monkeypatch.setitem(WRONG, "no fault", WRONG["steep hesitation"]._replace(size=0.0))
    monkeypatch.setitem(catalogue._FAULTS, "mass", ("leak", (0.01, 1e-6, 1e-7)))
    monkeypatch.setattr(catalogue, "STUDIES", ("compare",))
    findings = findings_of(
        catalogue.try_right(PseudoSpectral, "ring"),
        catalogue.try_wrong("steep hesitation"),
        catalogue.try_wrong("no fault"),
        catalogue.smallest_fault("mass", "ring"),
    )
    assert [check.status for check in findings.checks] == ["pass", "pass", "fail", "pass"]
    assert findings.table("catalogue").caught.tolist() == [False, True, False]
    assert findings.table("smallest_faults").caught.tolist() == [True, False]
    assert findings.checks[-1].measured == 0.01

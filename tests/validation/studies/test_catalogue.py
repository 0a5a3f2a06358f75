from helpers import findings_of, known
from trafficuq.validation.catalogue.known import STUDIED
from trafficuq.validation.studies import catalogue


def test_the_catalogue_reports_catches_misses_and_the_smallest_fault(monkeypatch):
    monkeypatch.setitem(
        STUDIED, "no fault", STUDIED["steep hesitation"]._replace(solver=known("steep hesitation", 0.0))
    )
    monkeypatch.setitem(catalogue._FAULTS, "mass", ("leak", (0.01, 1e-6, 1e-7)))
    monkeypatch.setattr(catalogue, "STUDIES", ("compare",))
    findings = findings_of(
        catalogue.studied("pseudo-spectral", "ring"),
        catalogue.studied("steep hesitation", "ring"),
        catalogue.studied("no fault", "ring"),
        catalogue.smallest_fault("mass", "ring"),
    )
    assert [check.status for check in findings.checks] == ["pass", "pass", "fail", "pass"]
    assert findings.table("catalogue").caught.tolist() == [False, True, False]
    assert findings.table("smallest_faults").caught.tolist() == [True, False]
    assert findings.checks[-1].measured == 0.01

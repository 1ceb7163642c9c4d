import pytest


@pytest.mark.parametrize(("left_kohm", "code"), [(28.0, 0), (999.0, 3)])
def test_poor_contact_can_be_accepted_but_never_an_open_lead(
    wavefive, monkeypatch, left_kohm, code
):
    kohm = {"vertex": 2.0, "left": left_kohm, "right": 2.0}
    monkeypatch.setattr("edge_app.exam.electrodes.measure_kohm", lambda _: kohm)
    record = ["record", "--protocol", "diagnostic", "--sim", "adult", "--sweeps", 5]
    assert ("--accept-impedance" in wavefive(*record).err) == (code == 0)
    assert wavefive(*record, "--accept-impedance").code == code

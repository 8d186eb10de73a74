import numpy as np

from lifelink_host.signals import pulse
from support import run_cli


def test_it_draws_signals_reference_and_readings(tmp_path):
    t = np.arange(0, 12, 0.04)
    rows = np.c_[t, pulse.finger()["ir"](t)]
    np.savetxt(tmp_path / "rest.csv", rows, delimiter=",", header="t,ir", comments="")
    (tmp_path / "rest.ref.csv").write_text("t_start,t_end,bpm\n0,8,72\n2,10,72\n")
    assert run_cli("replay", "rest.csv", "--plot", "rest.svg", cwd=tmp_path).returncode == 0
    picture = (tmp_path / "rest.svg").read_text()
    for text in ("light (counts)", "pulse (bpm)", "reference", "no value"):
        assert text in picture


def test_another_format_is_refused_before_the_replay():
    done = run_cli("replay", "missing.csv", "--plot", "picture.bmp")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert ".png or .svg" in done.stderr

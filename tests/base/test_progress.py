import sys

import pytest
import tqdm

from modelcore.base.progress import tracking


@pytest.mark.parametrize("in_notebook", [True, False])
def test_the_bar_stays_off_stderr_in_a_notebook(monkeypatch, capsys, in_notebook):
    bar = tqdm.tqdm
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**{**options, "delay": 0}))
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    if not in_notebook:
        monkeypatch.delitem(sys.modules, "ipykernel")
    with tracking(True, 3, "Resampling") as advance:
        advance(3)
    out, err = capsys.readouterr()
    assert ("Resampling" in out, "Resampling" in err) == (in_notebook, not in_notebook)

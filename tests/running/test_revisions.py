from pathlib import Path

import pandas as pd

from rainfactor.running.revisions import keep_old_figures, tell_revisions

HEADER = "year,r_factor,low,high,sources\n"


def test_moved_and_withdrawn_figures_are_told_once_even_after_a_failed_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    series, zones = Path("results/best/series.csv"), Path("results/best/zones.csv")
    series.parent.mkdir(parents=True)
    series.write_text(f"{HEADER}2000,90,1,2,a\n2001,500,400,600,a\n2002,200,100,300,a\n2003,,,,\n")
    zones.write_text("zone,r_factor,low,high\narea,350,300,400\n")
    keep_old_figures()
    series.unlink()
    keep_old_figures()
    series.write_text(f"{HEADER}2001,500,400,600,b\n2002,210,100,330,a\n2003,,,,\n2004,1,1,1,a\n")
    zones.write_text("zone,r_factor,low,high\narea,350,270,400\n")

    first, second = tell_revisions()
    assert "R has moved in 2 earlier rows: 2002 from 200.0 to 210.0 (+5.00 %), 2000 from 90.0 to none." in first
    assert "the range of R has moved in 1 earlier row: area low from 300.0 to 270.0 (-10.00 %)" in second
    assert pd.read_csv("logs/revisions.csv").change_pct.dropna().tolist() == [5, 10, -10]
    assert not tell_revisions()

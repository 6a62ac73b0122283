from rainfactor.planning.calibration import MOST_JOBS, fit_jobs


def test_a_large_network_has_few_jobs_and_a_target_for_each_station_and_season():
    ids = [f"{number:05d}" for number in range(202)]
    jobs = fit_jobs(ids)
    assert len(jobs) <= MOST_JOBS
    assert [station for job in jobs for station in job.station_ids({})] == ids
    assert len({table for job in jobs for table in job.tables}) == 4 * 202
    assert jobs[0].tables[6] == "results/{product}/{method}/qm_tables/00001/JJA.csv"


def test_a_small_network_has_a_job_for_each_station():
    [job] = fit_jobs(["a", "b"])
    assert job.station_ids({"station": "b"}) == ["b"]

if CONFIG.gauges:

    rule plot_paper:
        """Draw the best map's figures for a paper."""
        input:
            [paths.best.MAP, paths.best.ZONES, paths.best.SERIES, paths.best.STATIONS],
            [paths.best.SCORES, paths.best.HALF_MONTHS],
            polygons=PROJECT.report.polygons or [],
        output:
            expand(paths.best.FIGURE, figure=paths.best.FIGURES, kind=["png", "pdf"]),
        log:
            "logs/paper/plot_paper.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(1500),
            runtime=growing(10),
        params:
            synthetic=CONFIG.demo,
        script:
            "../workflow/scripts/plot_paper.py"

    rule write_paper:
        """Write the methods section, its references, and the archive to deposit."""
        input:
            [paths.best.STATIONS, paths.best.YEARS, paths.best.ANNUAL_LIST],
            maps=[paths.best.MAP, paths.best.PRECIPITATION, paths.best.RUSLE_R, *paths.best.RUSLE.values()],
            tables=paths.best.TABLES,
        output:
            methods=paths.best.METHODS,
            references=paths.best.REFERENCES,
            deposit=paths.best.DEPOSIT,
        log:
            "logs/paper/write_paper.log",
        conda:
            "../envs/report.yaml"
        threads: 1
        resources:
            mem_mb=growing(800),
            runtime=growing(30),
        params:
            config=CONFIG.model_dump_json(by_alias=True, exclude_none=True),
        script:
            "../workflow/scripts/write_paper.py"

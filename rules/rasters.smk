from rainfactor.planning.rasters import padded_ids


rule decode_quarter:
    """Decode a quarter of a product's rasters, once, into a cube of mm per step."""
    input:
        rasters=lambda w: PROJECT.products[w.product].decoding.inputs(w.quarter),
    output:
        cube=paths.rasters.CUBE,
        days=paths.rasters.DAYS,
    log:
        "logs/{product}/decode_quarter/{quarter}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(lambda w: PROJECT.products[w.product].decoding.mem_mb(w.quarter)),
        runtime=growing(lambda w: PROJECT.products[w.product].decoding.runtime(w.quarter)),
    params:
        catalog=lambda w: PROJECT.products[w.product].decoding.catalog(w.quarter),
        unlisted=lambda w: PROJECT.products[w.product].decoding.unlisted(w.quarter),
        sidecars=lambda w: PROJECT.products[w.product].decoding.fingerprint(w.quarter),
    script:
        "../workflow/scripts/decode_quarter.py"


rule screen_quarter:
    """Find which stretches of a quarter are an export's zeros, or in other units."""
    input:
        unpack(lambda w: PROJECT.products[w.product].screening.quarter_job(w.quarter, bool(PROJECT.gauges))["inputs"]),
    output:
        bad=paths.rasters.STRETCHES,
    log:
        "logs/{product}/screen_quarter/{quarter}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(lambda w: PROJECT.products[w.product].screening_mem_mb()),
        runtime=growing(5),
    params:
        scope=lambda w: PROJECT.products[w.product].screening.quarter_job(w.quarter, bool(PROJECT.gauges))["scope"],
    script:
        "../workflow/scripts/screen_quarter.py"


rule screen_points:
    """Screen the point tables of the training years, or of another year, in the same way."""
    input:
        unpack(lambda w: PROJECT.products[w.product].screening.points_job(w.period, bool(PROJECT.gauges))["inputs"]),
    output:
        bad=paths.rasters.POINTS_STRETCHES,
    log:
        "logs/{product}/screen_points/{period}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(800),
        runtime=growing(10),
    params:
        scope=lambda w: PROJECT.products[w.product].screening.points_job(w.period, bool(PROJECT.gauges))["scope"],
    script:
        "../workflow/scripts/screen_points.py"


rule decode_snow:
    """Decode a quarter of air temperature into daily means, or of liquid masks."""
    input:
        rasters=lambda w: PROJECT.snow.decoding.inputs(w.quarter),
    output:
        cube=paths.rasters.SNOW,
    log:
        "logs/decode_snow/{quarter}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(lambda w: PROJECT.snow.decoding.mem_mb(w.quarter)),
        runtime=growing(lambda w: PROJECT.snow.decoding.runtime(w.quarter)),
    params:
        kind=PROJECT.snow.kind,
        catalog=lambda w: PROJECT.snow.decoding.catalog(w.quarter),
        unlisted=lambda w: PROJECT.snow.decoding.unlisted(w.quarter),
        sidecars=lambda w: PROJECT.snow.decoding.fingerprint(w.quarter),
    script:
        "../workflow/scripts/decode_snow.py"


rule find_study_area:
    """Tell the cells that an export filled with 0 from those inside the study area."""
    input:
        cubes=lambda w: PROJECT.products[w.product].reference_cubes(),
    output:
        area=paths.rasters.STUDY_AREA,
    log:
        "logs/{product}/find_study_area.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(500),
        runtime=growing(15),
    params:
        outside_after_dry_days=lambda w: CONFIG.products[w.product].outside_after_dry_days,
    script:
        "../workflow/scripts/find_study_area.py"


rule sample_stations:
    """Take a year of a product from the cells that hold the stations."""
    input:
        cubes=lambda w: PROJECT.products[w.product].cubes((int(w.year), int(w.year))),
        area=paths.rasters.STUDY_AREA,
        gauges=paths.gauges.PLACES,
    output:
        series=paths.rasters.SAMPLED,
    log:
        "logs/{product}/sample_stations/{year}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(700),
        runtime=growing(15),
    script:
        "../workflow/scripts/sample_stations.py"


rule read_points:
    """Read a CSV of a product at the stations, once."""
    input:
        table=lambda w: PROJECT.products[w.product].point_file(w.table),
    output:
        series=paths.rasters.POINTS,
    log:
        "logs/{product}/read_points/{table}.log",
    conda:
        "../envs/core.yaml"
    threads: 1
    resources:
        mem_mb=growing(lambda w: PROJECT.products[w.product].point_mem_mb(w.table)),
        runtime=growing(10),
    params:
        table=lambda w: PROJECT.products[w.product].point_job(w.table),
        padded_ids=lambda w: padded_ids(PROJECT.gauges.station_ids),
        outside_after_dry_days=lambda w: CONFIG.products[w.product].outside_after_dry_days,
    script:
        "../workflow/scripts/read_points.py"

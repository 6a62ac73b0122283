site_name: rainfactor
strict: true
theme: {name: readthedocs, highlightjs: false}
extra_css: [docs/site.css]
hooks: [docs/tools/site_layout.py]
exclude_docs: tools/
use_directory_urls: false
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}

nav:
  - README.md
  - Start: [docs/install.md, docs/tutorial.md, docs/quick-start.ru.md]
  - Tasks:
      - docs/rusle.md
      - docs/gauges.md
      - docs/rasters.md
      - docs/publish.md
      - docs/update.md
      - docs/clusters.md
      - docs/python.md
      - docs/merging.md
      - docs/generator.md
      - docs/original-scripts.md
  - Background: [docs/methods.md, docs/accuracy.md, docs/limitations.md, docs/glossary.md, docs/references.md]
  - Reference: [config/README.md, docs/reference/results.md, docs/reference/python.md, CHANGELOG.md]
  - Development: [CONTRIBUTING.md, docs/architecture.md]

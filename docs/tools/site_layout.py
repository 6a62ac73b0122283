"""An MkDocs hook that lays the site out as the repository is, so that the same relative links work in both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

BESIDE_DOCS = (
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "CITATION.cff",
    "config/README.md",
    "resources/references.bib",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root, of_theme = Path(config.docs_dir).parent, [file for file in files if file.src_dir != config.docs_dir]
    own = [f"docs/{file.src_uri}" for file in files if file not in of_theme and not file.inclusion.is_excluded()]
    moved = [File(path, str(root), config.site_dir, config.use_directory_urls) for path in (*BESIDE_DOCS, *own)]
    return Files([*of_theme, *moved])

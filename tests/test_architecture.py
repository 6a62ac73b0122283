import re

from harness import CHECKOUT


def test_the_architecture_page_lists_each_stages_scripts_in_the_snakefiles_order():
    page = (CHECKOUT / "docs/architecture.md").read_text().partition("by stage")[2].partition("\n## ")[0]
    listed = [re.findall(r"`(\w+)`", row) for row in page.splitlines() if row.startswith("| `")]
    stages = re.findall(r"rules/(\w+)\.smk", (CHECKOUT / "Snakefile").read_text())
    scripts = (re.findall(r"scripts/(\w+)\.py", (CHECKOUT / f"rules/{stage}.smk").read_text()) for stage in stages)
    assert listed == [[stage, *dict.fromkeys(own)] for stage, own in zip(stages, scripts, strict=True) if own]

"""The stage that conditions each window's totals on that window's gauge reports."""

"""Correcting a product with gauges. Start at `fit` for what is learnt, and at `chain` for how it is applied.

| Module | Holds |
|---|---|
| `training`, `pairing` | The gauges beside the product, and their totals over the same windows |
| `quantile_mapping` | The tables from the product's totals to the gauges' |
| `disaggregation` | Restoring the peaks within a window |
| `gauge_reports`, `residual_kriging`, `gauge_adjustment` | How `gauged` follows each window's reports |
| `guards` | The documented limits on daily and annual sums |
| `fit`, `model`, `model_file`, `notes` | One station's fit, the network's model, its file and its warnings |
| `chain`, `stacks`, `grids` | The model applied to series and to rasters, and its tables on the grid |
"""

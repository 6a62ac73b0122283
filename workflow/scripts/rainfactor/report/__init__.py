"""The report: one page that opens with the best map, and the figures and tables of the evidence beneath it.

Start with `page`, which fills the templates of `resources/report/` from `contents` and `headlines`. `outline` lists the
figures, and the modules named `*_figures` draw them.
"""

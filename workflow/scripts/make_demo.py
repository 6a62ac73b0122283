"""Write the demo's synthetic archive and its true rain."""

from rainfactor.demo.archive import write_archive, write_truth
from rainfactor.demo.definition import read_demo
from rainfactor.demo.weather import make_weather
from rainfactor.job import start_job
from rainfactor.storage.formats import write_text

snakemake = start_job()
demo = read_demo(snakemake.input.definition)
weather = make_weather(demo)
write_archive(demo, weather)
write_truth(demo, weather, snakemake.output.true_rain)
write_text(snakemake.output.label, "All files here are SYNTHETIC. They imitate formats, and hold no measurement.\n")

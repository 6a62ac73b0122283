from rainfactor.config.base import Section


class Report(Section):
    pass


class Zones(Section):
    pass

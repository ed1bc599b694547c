"""M/M/1 on cimba, a compiled simulation library. It is installed with the extra `benchmarks`."""

import cimba


class OneServer(cimba.Model):
    """It keeps only the number waiting, which is the least that a simulation of this queue can do."""

    gaps: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    services: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
    line: cimba.Container
    mean_waiting: cimba.Output[float]

    @cimba.process
    def come(self) -> None:
        while True:
            cimba.hold(self.gaps.next())
            self.line.put(1)

    @cimba.process
    def serve(self) -> None:
        while True:
            self.line.get(1)
            cimba.hold(self.services.next())

    @cimba.on_end
    def record(self) -> None:
        self.mean_waiting = self.line.mean_level()


def mean_waiting_on_cimba(rate: float, length: float, days: int) -> float:
    """Return the mean number waiting, with a mean service of 1, on one thread."""
    model = OneServer()
    model.gaps = cimba.inputs.dist.exponential(mean=1 / rate)
    results = cimba.Experiment(model, replications=days, window=cimba.Window(duration=length), seed=1).run(workers=1)
    return cimba.analysis.summary(results[model].mean_waiting).mean.item()

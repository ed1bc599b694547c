"""`metamodel`: equations for a model's results, by Alternating Conditional Expectations."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, progress_bar
from engine.errors import QueueLensError
from engine.files import refuse_to_overwrite, replacing
from engine.model import read_model
from engine.prediction.metamodel import DESIGNS, USUAL_DAYS
from engine.prediction.plots import LETTERS
from engine.prediction.sessions import equations_as_json, refit_sessions
from engine.project.analyses.equations import EQUATIONS, EquationInputs
from engine.project.workbooks import write_equations
from engine.simulation.weeks import whole_weeks


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", nargs="?", metavar="MODEL")
    add("--factor", action="append", default=[], metavar="KEY=LOW:HIGH", help="such as Desk.servers=2:6; repeat it")
    add("--output", action="append", default=[], metavar="KEY", help="such as Desk.mean_wait; repeat it")
    add("--design", choices=DESIGNS, default=DESIGNS[0])
    add("--points", type=int, default=120, metavar="N", help="in the design (default: 120)")
    add("--replications", type=int, metavar="N", help="days at each point (default: 50, up to whole weeks)")
    add("--out", metavar="FILE", help="write a workbook with the formulas")
    add("--sessions", action="store_true", help="refit the equations of `session` instead; --out is then their JSON")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    if options.sessions == bool(options.model):
        raise QueueLensError("Give a model, or --sessions, but not both. See 'queuelens metamodel --help'.")
    if options.out and options.model:
        refuse_to_overwrite(options.out, [options.model])
    with progress_bar() as progress:
        if options.sessions:
            sessions = options.replications or 20_000
            found = refit_sessions(sessions, seed=options.seed, threads=options.threads, progress=progress)
        else:
            found = EQUATIONS.work_out(_inputs(options), progress, options.threads)
    if options.out and options.sessions:
        with replacing(options.out) as stream:
            stream.write(equations_as_json(found))
    elif options.out:
        write_equations(found, found.points[0].tolist(), options.out)
    outputs = {
        key: {"formula": own.equation.formula(LETTERS), "error": own.error, "regression_error": own.regression_error}
        for key, own in found.outputs.items()
    }
    factors = dict(zip(LETTERS, found.factors, strict=False))
    if options.json:
        print_json({"factors": factors, "points": found.fitted_on, "outputs": outputs, "warnings": found.warnings})
        return
    print_notes("Factors", [f"{letter}: {key}" for letter, key in factors.items()])
    for key, own in found.outputs.items():
        print(f"\n{key} = {outputs[key]['formula']}")
        print(
            f"On points held out it misses by {own.error:.1%}, and ordinary regression by {own.regression_error:.1%}."
        )
    print_notes("Warnings", found.warnings)


def _inputs(options: Namespace) -> EquationInputs:
    ranges = dict(map(_range, options.factor))
    model = read_model(options.model)
    design = options.design, options.points, options.replications or whole_weeks(USUAL_DAYS, model)
    return EquationInputs(model, ranges, options.output, *design, options.seed)


def _range(text: str) -> tuple[str, tuple[float, float]]:
    key, _, ends = text.rpartition("=")
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise QueueLensError(f"'{text}' is not a factor with its range. Write it like Desk.servers=2:6.") from None
    return key, (low, high)

"""`train`: what cross-training some of a team would save."""

from argparse import ArgumentParser, Namespace

from engine.cli.options import add_simulation_options
from engine.cli.output import print_json, print_notes, print_sheet, progress_bar
from engine.files import refuse_to_overwrite
from engine.model import read_model, write_model
from engine.project.analyses.plan import USUAL_TARGET
from engine.project.analyses.training import TRAINING, TrainingInputs


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL")
    add("--team", required=True, metavar="NAME", help="a team, or a station with servers of its own")
    add("--people", type=int, default=5, metavar="N", help="of those at work at any time (default: 5)")
    add("--station", metavar="NAME", help="the queue that they learn (default: all)")
    add("--target", default=USUAL_TARGET, help="what to measure (default: '80%% within 20s')")
    add("--out", metavar="FILE", help="write the model after the training")
    add_simulation_options(parser)


def run(options: Namespace) -> None:
    if options.out:
        refuse_to_overwrite(options.out, [options.model])
    model = read_model(options.model)
    inputs = TrainingInputs(model, options.people, options.team, options.station, options.target, options.seed)
    with progress_bar() as progress:
        found = TRAINING.work_out(inputs, progress, options.threads)
    if options.out:
        write_model(inputs.trained, options.out)
    if options.json:
        print_json(vars(found))
        return
    print(f"{TRAINING.headline(found)}.\n")
    print_sheet(*TRAINING.tables(found))
    print_notes("Warnings", found.warnings)

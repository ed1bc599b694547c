"""The compiled simulator. Only `engine.simulation` may import it.

`tables` turns a model into the arrays of `layout`, and `machine` drives `loop` over them. The compiled
functions allocate nothing and hold no Python object, so they run without the GIL.

These conventions hold in every compiled function:

- `sim` is the run's one `layout.SIM` record, through which `rows` reaches every table.
- An argument typed `Station`, `Team`, `Customer`, `Source` or `Variate` is a row of that table, passed by
  reference. An `int` that names such a thing is an index into its table, or `NONE`.
- Times are in the model's unit, from the start of the day.
- Adding a comparison to a count, and `&` or `|` between comparisons, avoid a branch that is hard to predict.
"""

__all__: list[str] = []

"""The compiled simulator. Nothing here is public: use `engine.simulation`.

`tables` turns a model into the arrays of `layout`, and `machine` drives `loop` over them. The compiled
functions allocate nothing and hold no Python object, so they run without the GIL.
"""

__all__: list[str] = []

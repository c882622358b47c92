"""An interpreter of Python's bytecode, which runs the user's code on symbols.

Python itself could do the arithmetic, but it would ask a symbol whether it is true, and `math.sin` for its
value. The interpreter sees each test, call and store first. It follows both sides of a branch and merges them
where they meet, so it needs no source text and patches nothing.

    bytecode  ->  translation  ->  flow     from a code object to blocks of steps, once for each function
    frames, loops                           running those blocks, along all paths
    operators, attributes, containers,      what each step does
    iteration, calls
    builtins, numbers, prelude              what is called in place of Python's own functions
"""

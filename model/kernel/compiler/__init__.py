"""The compiler of the kernel language, from Python's equations to the processor's vector code.

`tracing` runs the equations once on placeholders, which record a `graph` of operations. Terms that
are known to be absent drop out on the way (`simplify`, `specialising`). The rest is written as
LLVM's language (`llvm_text`), compiled and kept (`machine_code`), and called through `kernel`.
"""

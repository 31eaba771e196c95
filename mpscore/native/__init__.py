"""All that touches numba or LLVM: how kernels are compiled and cached, and the vector code that they call.

`tests/core/test_native.py` holds each intrinsic against a plain twin. Read that to see what one does.
"""

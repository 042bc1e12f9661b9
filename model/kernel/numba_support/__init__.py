"""The kernel language inside numba, for programs that compile kernels of their own with it.

The first release offered these names, so they are kept. Slewdeck itself uses `compiler`, and never
imports numba.
"""

"""A Problem compiled for the solvers: decision columns, random factors, fleets, expressions and statistics.

docs/method.md states the mathematics. The verifier never imports this package, so it can catch a fault in it.
"""

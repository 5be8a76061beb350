"""The independent check: plain Monte Carlo with its own draws and its own arithmetic. It never imports a solver."""

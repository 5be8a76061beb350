"""Finding a verified plan, and the figures around it: money, risk and what-ifs."""

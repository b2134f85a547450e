"""One table of figures each. `run.py` runs them."""

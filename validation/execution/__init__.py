"""How jobs run: the scheduler, and the local and the Dask executor."""

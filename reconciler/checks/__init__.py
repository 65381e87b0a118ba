"""`verify` and `probe` run against the simulated tenant. `doctor` examines a real one."""

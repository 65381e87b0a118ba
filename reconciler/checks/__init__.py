"""`verify` and `probe`: checks that end real sessions on the simulated tenant, over HTTP."""

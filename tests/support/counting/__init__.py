"""The parts of the model in tests/monitor/test_model.py."""

"""The mixture of estimates that best predicts rows left out. `_pipeline` has its steps."""

"""The estimators that users call: the three steps, with their repairs and risk models."""

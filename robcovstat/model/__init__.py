"""The three steps, the choice of τ, and the result with its storage."""

"""What is asked of a model, and the exact reductions that make it cheaper to answer."""

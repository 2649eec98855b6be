"""The public functions. Each checks its arguments, poses a problem, and has it answered and stored."""

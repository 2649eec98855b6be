"""The basin is where trajectories stay while they are in the first state. This surveys it, and finds ways into it."""

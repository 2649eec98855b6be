"""A route is one mechanism of the flip. This finds all that matter, since no error bar could show a missing one."""
